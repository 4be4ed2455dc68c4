//! The parameters and results of the paper's eight experiments.

pub struct Experiment {
    pub example: &'static str,
    pub n: usize,
    /// t_c, t_p, t_a and t_map.
    times: [f64; 4],
    /// The root of the paper's equation 13, computed independently.
    pub k_bsf: f64,
    /// The peak that the paper measured.
    pub k_test: usize,
}

impl Experiment {
    /// The arguments of `cost`, after the example's name.
    pub fn arguments(&self) -> String {
        let [t_c, t_p, t_a, t_map] = self.times;
        format!("cost --n {} --t-c {t_c} --t-p {t_p} --t-a {t_a} --t-map {t_map}", self.n)
    }
}

const fn jacobi(n: usize, times: [f64; 4], k_bsf: f64, k_test: usize) -> Experiment {
    Experiment { example: "jacobi", n, times, k_bsf, k_test }
}

const fn gravity(n: usize, t_map: f64, k_bsf: f64, k_test: usize) -> Experiment {
    Experiment { example: "gravity", n, times: [3.6e-5, 9.5e-7, 4.7e-9, t_map], k_bsf, k_test }
}

pub const EXPERIMENTS: [Experiment; 8] = [
    jacobi(1500, [7.20e-5, 5.01e-6, 1.89e-6, 6.23e-3], 47.03, 40),
    jacobi(5000, [1.06e-3, 1.72e-5, 5.27e-6, 9.28e-2], 63.86, 60),
    jacobi(10000, [2.17e-3, 3.70e-5, 9.31e-6, 3.73e-1], 111.75, 120),
    jacobi(16000, [2.95e-3, 5.61e-5, 2.10e-5, 7.73e-1], 149.82, 160),
    gravity(300, 3.60e-3, 68.91, 60),
    gravity(600, 7.46e-3, 141.87, 140),
    gravity(900, 1.12e-2, 211.67, 200),
    gravity(1200, 1.50e-2, 281.74, 280),
];
