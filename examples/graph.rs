//! PageRank and connected components, on a list of edges. PageRank reads all its links in every
//! turn. Components send messages, since after a few turns most nodes have nothing to say.

use bsf_core::data::{self, Format, Matrix};
use bsf_core::{Column, Links, Team, Zip, bsf_algorithm, fold};
use std::path::PathBuf;
use support::{Result, noise, shown};

/// The chance that a reader follows a link, and does not jump to any node.
const DAMPING: f64 = 0.85;
/// In the generated graph.
const EDGES_A_NODE: usize = 10;

/// Ranks the nodes of a graph, or finds its connected components.
#[bsf_algorithm(
    program,
    setup,
    cost(
        len = n, map = edge_count + 8 * n, fold = 2, reply_bytes = 16,
        halo_bytes = 8 * n, memory = bytes_an_edge * edge_count + 60 * n,
    ),
)]
struct Graph {
    /// pagerank, or components, which ignores the edges' directions
    #[bsf(default = "pagerank")]
    method: String,
    /// A list of edges, in place of a generated one. Each counts once, whatever its weight
    edges: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
    /// Number of generated nodes
    #[bsf(default = 10_000)]
    n: usize,
    /// PageRank stops when all the scores together change by less than this
    #[bsf(default = 1e-10)]
    eps: f64,
    /// Write each node here, with its score or the least node of its component, as CSV or .npy
    out: Option<PathBuf>,
    #[bsf(skip)]
    matrix: Option<Matrix>,
    #[bsf(skip)]
    edge_count: f64,
    #[bsf(skip)]
    bytes_an_edge: f64,
}

impl Graph {
    fn setup(&mut self) -> Result<()> {
        self.bytes_an_edge = match &*self.method {
            "pagerank" => 40.0,
            "components" => 76.0,
            other => return Err(format!("--method is `{other}`, and not pagerank or components")),
        };
        self.matrix = self.edges.as_ref().map(|path| self.format.open_edges(path)).transpose()?;
        self.edge_count = self.n as f64 * EDGES_A_NODE as f64;
        if let Some(matrix) = &self.matrix {
            (self.n, self.edge_count) = (matrix.shape().0, matrix.entry_count() as f64);
        }
        support::require_positive("n", self.n as f64)?;
        support::require_positive("eps", self.eps)?;
        support::require_writable(self.out.as_deref())
    }

    fn program(&self, team: &Team) -> Result<()> {
        let nodes = team.list(self.n);
        let outgoing = match &self.matrix {
            Some(matrix) => matrix.links(&nodes, &nodes)?.links(&nodes, |edges, unweighted| {
                edges.iter().for_each(|(to, _)| unweighted.push(to, ()));
            }),
            None => nodes.links(&nodes, |from, edges| {
                // Low numbers get most of the edges.
                let to = |nth| (noise(from, nth).powi(4) * self.n as f64) as usize % self.n;
                (0..EDGES_A_NODE).for_each(|nth| edges.push(to(nth), ()));
            }),
        };
        let incoming = outgoing.transpose();
        // A number that no edge has is a gap, and no node.
        let is_node = (&outgoing, &incoming).map(|(from, to)| from.len() + to.len() > 0);
        if self.method == "pagerank" {
            let scores = self.pagerank(team, &outgoing, &incoming, &is_node)?;
            let best = scores.map_fold(|score| *score, fold::maximum);
            team.print(format!("the highest score is {}", shown(best, 6)));
            self.write(
                "score",
                (&nodes, &is_node, &scores).map(|(i, is, x)| is.then_some([i as f64, *x])),
            )
        } else {
            let labels = components(team, &outgoing, &incoming, &is_node)?;
            let rows = (&nodes, &is_node, &labels).map(|(i, is, label)| is.then_some([i, *label]));
            let count = rows
                .map_fold(|row| usize::from(row.is_some_and(|[i, least]| i == least)), fold::sum);
            team.print(format!("components: {count}"));
            self.write("component", rows)
        }
    }

    /// A node with no edge out of it shares its score among all.
    fn pagerank(
        &self,
        team: &Team,
        outgoing: &Links<()>,
        incoming: &Links<()>,
        is_node: &Column<bool>,
    ) -> Result<Column<f64>> {
        let count = is_node.map_fold(|is| f64::from(*is), fold::sum);
        let part =
            outgoing.map(|edges| if edges.is_empty() { 0.0 } else { 1.0 / edges.len() as f64 });
        // What a node passes along each of its edges.
        let [mut scores, mut passed, mut next] = [(); 3].map(|()| is_node.list().fill(0.0));
        let (mut change, mut all_passed) = (f64::INFINITY, 0.0);

        let mut main = team.main_loop();
        while change >= self.eps && main.next((&mut scores, &mut passed, &mut all_passed))? {
            let jump = (1.0 - DAMPING * all_passed) / count;
            [change, all_passed] = (incoming.of(&passed), is_node, &part, &mut scores, &mut next)
                .map_fold(
                    |(edges, is_node, part, score, next)| {
                        let followed: f64 = edges.iter().map(|((), passed)| passed).sum();
                        let last = std::mem::replace(
                            score,
                            DAMPING * followed + jump * f64::from(*is_node),
                        );
                        *next = part * *score;
                        [(*score - last).abs(), *score * f64::from(*part > 0.0)]
                    },
                    fold::sum,
                );
            std::mem::swap(&mut passed, &mut next);
        }
        Ok(scores)
    }

    fn write<R: data::Row + bsf_core::Wire>(
        &self,
        name: &str,
        rows: Column<Option<R>>,
    ) -> Result<()> {
        let Some(path) = &self.out else { return Ok(()) };
        Ok(rows.output(|rows| data::write(path, &["node", name], rows.flatten()))?)
    }
}

/// Gives each node the least one of its component. Only a node that has found a lesser one sends.
fn components(
    team: &Team,
    outgoing: &Links<()>,
    incoming: &Links<()>,
    is_node: &Column<bool>,
) -> Result<Column<usize>> {
    let nodes = is_node.list();
    let (mut labels, mut has_changed, mut changes) = (nodes.map(|i| i), is_node.clone(), 1);

    let mut main = team.main_loop();
    while changes > 0 && main.next((&mut labels, &mut has_changed))? {
        let offers = (outgoing, incoming, &labels, &has_changed).send(
            nodes,
            |(from, to, label, has_changed), outbox| {
                if *has_changed {
                    from.iter().chain(to.iter()).for_each(|(other, ())| outbox.push(other, *label));
                }
            },
        );
        let take_least = |(offers, label, has_changed): (&[usize], &mut usize, &mut bool)| {
            let least = offers.iter().fold(*label, |least, offer| least.min(*offer));
            *has_changed = std::mem::replace(label, least) != least;
            usize::from(*has_changed)
        };
        changes = (&offers, &mut labels, &mut has_changed).map_fold(take_least, fold::sum);
    }
    Ok(labels)
}
