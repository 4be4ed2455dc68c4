//! Each mistake gives one error, on the user's token, that says what to write.
//! `TRYBUILD=overwrite` renews the snapshots.

#[test]
fn mistakes_are_explained() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
