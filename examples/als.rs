//! Alternating least squares: a short vector for each user and for each item, whose scalar products
//! come close to the ratings that are known. Each half of a turn solves for one list exactly.

use bsf_core::data::{self, Format, Matrix};
use bsf_core::{Column, Linked, Links, List, Team, Zip, bsf_algorithm, fold};
use std::path::{Path, PathBuf};
use support::cholesky::Cholesky;
use support::vector::dot;
use support::{Result, noise, shown};

/// Of each user, in the generated matrix.
const RATINGS_A_USER: usize = 20;

/// Factorises a sparse matrix of ratings by alternating least squares.
#[bsf_algorithm(
    program,
    setup,
    cost(
        len = users + items, fold = 2, reply_bytes = 16, folds = 2,
        map = 4 * entries * rank * (rank + 2) + (users + items) * rank * rank * rank / 3,
        halo_bytes = 8 * rank * (2 * items + users),
        memory = 24 * entries + (users + items) * (16 * rank + 96),
    ),
)]
struct Als {
    /// A Matrix Market file with a row for each user and a column for each item, in place of a generated one
    ratings: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
    /// Number of generated users
    #[bsf(default = 2000)]
    users: usize,
    /// Number of generated items
    #[bsf(default = 300)]
    items: usize,
    /// The length of each vector
    #[bsf(default = 4)]
    rank: usize,
    /// The weight of the vectors' squared lengths in the loss
    #[bsf(default = 0.1)]
    ridge: f64,
    /// Stop when a turn lowers the loss by less than this part of it
    #[bsf(default = 1e-4)]
    eps: f64,
    /// Write the users' vectors here, as CSV or .npy
    user_factors: Option<PathBuf>,
    /// Write the items' vectors here
    item_factors: Option<PathBuf>,
    #[bsf(skip)]
    matrix: Option<Matrix>,
    #[bsf(skip)]
    entries: f64,
}

impl Als {
    fn setup(&mut self) -> Result<()> {
        self.matrix =
            self.ratings.as_ref().map(|path| self.format.open_matrix(path)).transpose()?;
        self.entries = self.users as f64 * RATINGS_A_USER as f64;
        if let Some(matrix) = &self.matrix {
            ((self.users, self.items), self.entries) =
                (matrix.shape(), matrix.entry_count() as f64);
        }
        for (flag, count) in [("users", self.users), ("items", self.items), ("rank", self.rank)] {
            support::require_positive(flag, count as f64)?;
        }
        support::require_positive("ridge", self.ridge)?;
        support::require_positive("eps", self.eps)?;
        support::require_writable(self.user_factors.as_deref())?;
        support::require_writable(self.item_factors.as_deref())
    }

    fn program(&self, team: &Team) -> Result<()> {
        let (users, items) = (team.list(self.users), team.list(self.items));
        let by_user = match &self.matrix {
            Some(matrix) => matrix.links(&users, &items)?,
            None => generated(&users, &items),
        };
        let by_item = by_user.transpose();
        let mut u = users.fill(vec![0.0; self.rank]);
        let mut v = items.map(|item| Vec::from_iter((0..self.rank).map(|k| noise(item, k))));
        let (mut loss, mut squared_errors) = (f64::INFINITY, f64::NAN);

        let mut main = team.main_loop();
        while main.next((&mut u, &mut v, &mut loss, &mut squared_errors))? {
            let [_, u_squares] =
                (by_user.of(&v), &mut u).map_fold(|(row, u)| self.fit(row, u), fold::sum);
            let v_squares;
            [squared_errors, v_squares] =
                (by_item.of(&u), &mut v).map_fold(|(row, v)| self.fit(row, v), fold::sum);
            let last =
                std::mem::replace(&mut loss, squared_errors + self.ridge * (u_squares + v_squares));
            if !loss.is_finite() {
                return Err("the loss has overflowed; scale the ratings, or raise --ridge".into());
            } else if last - loss <= self.eps * loss {
                break;
            }
        }
        let error = (squared_errors / self.entries.max(1.0)).sqrt();
        team.print(format!("root mean square error: {}", shown(error, 6)));
        write(&u, self.user_factors.as_deref())?;
        write(&v, self.item_factors.as_deref())
    }

    /// Gives `own` the ridge regression of its ratings on the other list's vectors, and returns its
    /// squared errors and its squared length.
    fn fit(&self, rated: Linked<f64, Vec<f64>>, own: &mut Vec<f64>) -> [f64; 2] {
        let gram = |i: usize, j: usize| {
            let ridge = if i == j { self.ridge } else { 0.0 };
            ridge + rated.iter().map(|(_, other)| other[i] * other[j]).sum::<f64>()
        };
        let pull = |i: usize| rated.iter().map(|(rating, other)| rating * other[i]).sum();
        let Ok(gram) = Cholesky::of(self.rank, gram) else { return [f64::INFINITY; 2] };
        *own = gram.solve((0..self.rank).map(pull).collect());
        [
            rated.iter().map(|(rating, other)| (rating - dot(own, other)).powi(2)).sum(),
            dot(own, own),
        ]
    }
}

/// Ratings that vectors of length 3 explain exactly.
fn generated(users: &List, items: &List) -> Links<f64> {
    let count = items.len();
    users.links(items, |user, ratings| {
        for draw in 0..RATINGS_A_USER {
            let item = ((noise(user, 10 + draw) + 1.0) / 2.0 * count as f64) as usize;
            ratings.push(item, (0..3).map(|k| noise(user, k) * noise(item, 100 + k)).sum());
        }
    })
}

fn write(factors: &Column<Vec<f64>>, path: Option<&Path>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    Ok(factors.output(|rows| data::write(path, &[], rows))?)
}
