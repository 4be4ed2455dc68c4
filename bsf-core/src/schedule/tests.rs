//! Plays every rank's own steps against the others', with sends that wait for their receives.

use super::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, TestRunner};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ops::Range;

/// The places in a value, as fractions of its length, that are followed on their way.
const PLACES: [f64; 5] = [0.0, 0.271_828, 0.5, 0.731_415, 0.999_999];

/// What a rank has of one place.
#[derive(Clone, Default)]
struct Holding {
    has_state: bool,
    /// The elements that have been folded in, in order.
    folded: Vec<Range<usize>>,
}

enum Action {
    Publish,
    Map,
    Round { cargo: Cargo, is_whole: bool, messages: Vec<Message>, folds: Vec<Message> },
}

#[derive(Default)]
struct Player {
    share: Range<usize>,
    script: VecDeque<Action>,
    holdings: [Holding; PLACES.len()],
    has_published: bool,
    /// The ranks whose values it reads and has not yet received.
    awaited: BTreeSet<usize>,
    has_sent: bool,
    received: usize,
    /// Sends of this round that their receivers have not come to.
    unreceived: usize,
}

type Wires = HashMap<(usize, usize), VecDeque<(Cargo, Range<usize>, Range<f64>)>>;

impl Player {
    fn new(steps: impl Iterator<Item = Step>, share: Range<usize>, has_state: bool) -> Self {
        let mut script = VecDeque::new();
        for step in steps {
            match step {
                Step::Exchange(shipment)
                | Step::Return(shipment)
                | Step::Compare(shipment)
                | Step::Halt(shipment) => {
                    script.extend(shipment.rounds().map(|round| Action::Round {
                        cargo: shipment.cargo,
                        is_whole: shipment.is_whole(),
                        messages: round.messages.collect(),
                        folds: round.folds.collect(),
                    }))
                }
                Step::Publish => script.push_back(Action::Publish),
                Step::Map => script.push_back(Action::Map),
                Step::Compute(_) => {}
            }
        }
        let holdings = PLACES.map(|_| Holding { has_state, folded: Vec::new() });
        Self { share, script, holdings, ..Self::default() }
    }

    /// Goes as far as it can in its next action. Tells `taken` whose messages it has received.
    fn advance(&mut self, rank: usize, wires: &mut Wires, taken: &mut Vec<usize>) -> bool {
        let Self { share, holdings, .. } = self;
        match self.script.front() {
            None => return false,
            Some(Action::Publish) => {
                assert!(
                    holdings[0].has_state || share.end == share.start,
                    "rank {rank} lacks the state"
                );
                self.has_published = true;
            }
            Some(Action::Map) => {
                assert!(self.awaited.is_empty(), "rank {rank} maps without {:?}", self.awaited);
                for holding in holdings.iter_mut().filter(|_| share.end > share.start) {
                    assert!(holding.has_state, "rank {rank} maps without the state");
                    holding.folded = vec![share.clone()];
                }
            }
            Some(Action::Round { cargo, is_whole, messages, folds }) => {
                let starts = !std::mem::replace(&mut self.has_sent, true);
                for message in messages.iter().filter(|message| starts && message.from == rank) {
                    assert!(*cargo != Cargo::Values || self.has_published);
                    carried(holdings, message)
                        .for_each(|held| held.send(*cargo, *is_whole, message));
                    let Message { to, span, part, .. } = message;
                    wires.entry((rank, *to)).or_default().push_back((
                        *cargo,
                        span.clone(),
                        part.clone(),
                    ));
                    self.unreceived += 1;
                }
                for message in
                    messages.iter().filter(|message| message.to == rank).skip(self.received)
                {
                    let Some(sent) = wires.entry((message.from, rank)).or_default().pop_front()
                    else {
                        return starts;
                    };
                    assert_eq!(sent, (*cargo, message.span.clone(), message.part.clone()));
                    carried(holdings, message).for_each(|held| match cargo {
                        Cargo::State => held.has_state = true,
                        Cargo::Blocks | Cargo::Locals => held.fold(message),
                        Cargo::Values => _ = self.awaited.remove(&message.from),
                        Cargo::Notice
                        | Cargo::Partials
                        | Cargo::Requests
                        | Cargo::Letters
                        | Cargo::Prefixes => {}
                    });
                    self.received += 1;
                    taken.push(message.from);
                }
                if self.unreceived > 0 {
                    return starts;
                }
                for message in folds.iter().filter(|message| message.to == rank) {
                    carried(holdings, message).for_each(|held| held.fold(message));
                }
            }
        }
        (self.has_sent, self.received) = (false, 0);
        self.script.pop_front().is_some()
    }
}

fn carried<'a>(
    holdings: &'a mut [Holding],
    message: &'a Message,
) -> impl Iterator<Item = &'a mut Holding> {
    let places = holdings.iter_mut().zip(PLACES);
    places.filter(|(_, place)| message.part.contains(place)).map(|(holding, _)| holding)
}

impl Holding {
    fn holds(&self, span: &Range<usize>) -> bool {
        self.folded.iter().eq([span].into_iter().filter(|span| !span.is_empty()))
    }

    fn send(&mut self, cargo: Cargo, is_whole: bool, message: &Message) {
        match cargo {
            Cargo::Notice | Cargo::Values | Cargo::Requests | Cargo::Letters | Cargo::Prefixes => {}
            Cargo::State => assert!(self.has_state, "rank {} sends what it lacks", message.from),
            Cargo::Blocks | Cargo::Locals => {
                let Range { start, end } = message.span;
                let at = self.folded.iter().position(|held| held.start <= start && end <= held.end);
                let held = self.folded.remove(at.expect("a rank sends only what it has"));
                self.folded.extend(
                    [held.start..start, end..held.end].into_iter().filter(|rest| !rest.is_empty()),
                );
            }
            Cargo::Partials => {
                assert!(self.holds(&message.span), "{:?} is not {:?}", self.folded, message.span);
                // A slice is given away, where a whole partial is copied.
                self.folded.retain(|_| is_whole || message.is_total);
            }
        }
    }

    fn fold(&mut self, message: &Message) {
        self.folded.retain(|_| !message.is_total);
        self.folded.extend([message.span.clone()].into_iter().filter(|span| !span.is_empty()));
        self.folded.sort_by_key(|span| span.start);
        self.folded.dedup_by(|right, left| {
            assert!(left.end <= right.start, "{left:?} and {right:?} are both folded in");
            (left.end == right.start).then(|| left.end = right.end).is_some()
        });
    }
}

/// The master and each rank with a share, and what they hold now.
fn holdings(topology: &Topology) -> BTreeMap<usize, Range<usize>> {
    [(0, 0..0)].into_iter().chain(topology.holdings()).collect()
}

fn play(mut players: BTreeMap<usize, Player>) -> BTreeMap<usize, Player> {
    let (mut wires, mut taken, mut moves) = (Wires::new(), Vec::new(), true);
    while std::mem::take(&mut moves) {
        for (rank, player) in &mut players {
            moves |= player.advance(*rank, &mut wires, &mut taken);
        }
        for sender in taken.drain(..) {
            players.entry(sender).and_modify(|sender| sender.unreceived -= 1);
            moves = true;
        }
    }
    for (rank, player) in &players {
        assert!(player.script.is_empty(), "rank {rank} waits for ever");
    }
    players
}

fn play_iteration(topology: &Topology, agenda: Agenda, len: usize) {
    let replicates = matches!(agenda.route, Route::Replicated(_));
    let player = |(rank, share)| {
        let steps = topology.iteration(agenda, Whose::Rank(rank));
        let borders = topology.halo.iter().flat_map(|halo| &halo.borders);
        let awaited =
            borders.filter(|border| border.to == rank).map(|border| border.from).collect();
        (rank, Player { awaited, ..Player::new(steps.into_all(), share, rank == 0 || replicates) })
    };
    for (rank, player) in play(holdings(topology).into_iter().map(player).collect()) {
        let has_total = player.holdings.iter().all(|holding| holding.holds(&(0..len)));
        assert!(has_total || (rank > 0 && !replicates), "rank {rank} lacks the total");
    }
}

/// A replica that halts alone must meet the others' next shipment, or none would learn of it.
fn assert_halting_meets_the_next_iteration(topology: &Topology, agenda: Agenda) {
    let pairs = |shipment: &Shipment| {
        Vec::from_iter(shipment.transfers.iter().map(|sent| (sent.from, sent.to)))
    };
    let steps = Vec::from_iter(topology.iteration(agenda, Whose::Everyones).into_all());
    let farewells = steps.iter().filter_map(|step| match step {
        Step::Halt(shipment) => Some(shipment),
        _ => None,
    });
    let mut shipments = steps.iter().filter_map(|step| match step {
        Step::Exchange(shipment) | Step::Return(shipment) | Step::Compare(shipment) => {
            Some(shipment)
        }
        _ => None,
    });
    for farewell in farewells {
        assert_eq!(shipments.next().map(pairs), Some(pairs(farewell)));
        // Going back to the first shares comes before the work.
        assert!(!topology.has_moved() || matches!(steps[0], Step::Exchange(_)));
    }
}

/// Each rank has a topology of its own, as in a run.
fn play_move(topology: &mut Topology, bounds: Option<&[usize]>) {
    let player = |(rank, held)| {
        let handover = topology.clone().move_to(bounds, Whose::Rank(rank));
        (rank, Player::new([Step::Map, Step::Exchange(handover)].into_iter(), held, true))
    };
    let players = play(holdings(topology).into_iter().map(player).collect());
    topology.move_to(bounds, Whose::Everyones);
    for (rank, held) in holdings(topology) {
        assert!(players[&rank].holdings[0].holds(&held), "rank {rank} lacks local values");
    }
}

/// Up to three ranks read each rank's values, wherever they are.
fn drawn_borders(topology: &Topology, seed: usize) -> Vec<Border> {
    let ranks = Vec::from_iter(topology.holdings().into_iter().map(|(rank, _)| rank));
    let drawn =
        |draw: usize| crc32fast::hash(&(draw ^ seed).to_le_bytes()) as usize / 7 % ranks.len();
    let pairs = (0..3 * ranks.len()).map(|draw| (ranks[draw / 3], ranks[drawn(draw)]));
    let pairs = BTreeSet::from_iter(pairs.filter(|(from, to)| from != to));
    pairs.into_iter().map(|(from, to)| Border { from, to, values: 1 + to }).collect()
}

/// Of as many shares, at places that follow from `seed`.
fn other_bounds(shares: usize, len: usize, seed: usize) -> Vec<usize> {
    let mut inner = Vec::from_iter(1..len);
    inner.sort_by_key(|bound| {
        crc32fast::hash(&(bound ^ seed).to_le_bytes()).wrapping_mul(0x9e37_79b9)
    });
    let bounds = inner.into_iter().take(shares - 1).chain([0, len]);
    BTreeSet::from_iter(bounds).into_iter().collect()
}

#[test]
fn on_every_schedule_no_rank_waits_for_ever_and_each_element_is_folded_once_in_order() {
    let hosts = (prop_oneof![1..=12_usize, 1..=200_usize], prop_oneof![1..6_usize, 1..400_usize])
        .prop_flat_map(|(ranks, hosts)| prop::collection::vec(0..hosts, ranks));
    let bytes = || prop_oneof![0..100_usize, 50_000..1_000_000_usize];
    let reduction = prop::sample::select(
        &[Reduction::Whole, Reduction::Elementwise, Reduction::Elementwise, Reduction::Collect][..],
    );
    let cases = (hosts, 1..600_usize, [bytes(), bytes()], reduction, any::<[bool; 3]>(), 0..8);
    let names = RefCell::new(BTreeSet::new());
    let outcome = TestRunner::new(Config { cases: 120, ..crate::seeded() }).run(&cases, |case| {
        let (hosts, len, [down, up], reduction, [master_works, replicated, stands_in], choice) =
            case;
        let schedule = if choice == 0 { Schedule::Tree } else { Schedule::Auto };
        let layout = Layout { schedule, master_works, replicated, ..Layout::default() };
        let placement = &Placement::from_names(&Vec::from_iter(hosts.iter().map(usize::to_string)));
        let count = hosts.len();
        let master_stands_in =
            stands_in && !master_works && count > 1 && placement.hosts(count) == 1;
        let partition = Partition::new(&Weights::even(0..len), count, layout);
        let mut topology =
            Topology::new(Ranks { count, placement, master_stands_in }, layout, &partition);
        let route = topology.route(down, reduction, up);
        let cut = |seed| Some(other_bounds(partition.bounds().len() - 1, len, seed));
        for (compares, next_cut) in [(true, cut(down)), (false, cut(up)), (choice % 2 == 0, None)] {
            let borders = drawn_borders(&topology, down + usize::from(compares));
            topology.halo = (len % 3 > 0).then_some(Halo { borders, is_fenced: len % 3 == 1 });
            play_iteration(&topology, Agenda { route, compares }, len);
            assert_halting_meets_the_next_iteration(&topology, Agenda { route, compares });
            play_move(&mut topology, next_cut.as_deref());
        }
        prop_assert!(!topology.has_moved());
        names.borrow_mut().extend(topology.name(route).split('+').map(String::from));
        Ok(())
    });
    outcome.unwrap();
    assert!(names.borrow().iter().eq([
        "doubling",
        "gather",
        "halving",
        "host-tree",
        "pipeline",
        "tree"
    ]));
}

#[test]
fn a_long_message_crosses_each_link_once_each_way_however_the_ranks_are_placed() {
    for names in ["aaaabbbbccccdddd", "abcdabcdabcdabcd", "abcdefgh", "abbcdcaddbeeea"] {
        let placement = &Placement::from_names(&Vec::from_iter(names.chars().map(String::from)));
        let (count, layout) = (names.len(), Layout::default());
        let partition = Partition::new(&Weights::even(0..1000), count, layout);
        let topology =
            Topology::new(Ranks { count, placement, master_stands_in: false }, layout, &partition);
        let route = topology.route(1 << 20, Reduction::Elementwise, 1 << 20);
        for step in
            topology.iteration(Agenda { route, compares: false }, Whose::Everyones).into_all()
        {
            let Step::Exchange(shipment @ Shipment { cargo: Cargo::State | Cargo::Partials, .. }) =
                step
            else {
                continue;
            };
            let mut loads = HashMap::new();
            for message in shipment.rounds().flat_map(|round| round.messages) {
                let [from, to] = [message.from, message.to].map(|rank| placement.host(rank));
                for link in [("out", from), ("in", to)].into_iter().filter(|_| from != to) {
                    *loads.entry(link).or_insert(0.0) += message.part.end - message.part.start;
                }
            }
            assert!(loads.values().all(|load| *load < 1.001), "{names}: {loads:?}");
        }
    }
}

#[test]
fn a_request_reaches_any_rank_in_as_many_rounds_as_the_ranks_have_bits() {
    for count in (1..20).chain([64, 100]) {
        let relay = Relay(Vec::from_iter(
            (0..count).map(|place| (count - place, 3 * place..3 * place + 3)),
        ));
        let player = |(rank, _): &(usize, _)| {
            (
                *rank,
                Player::new(
                    [Step::Exchange(relay.shipment(Cargo::Requests, Whose::Rank(*rank)))]
                        .into_iter(),
                    0..0,
                    true,
                ),
            )
        };
        play(relay.0.iter().map(player).collect());
        let shipment = relay.shipment(Cargo::Requests, Whose::Everyones);
        assert_eq!(shipment.rounds().count(), (count as f64).log2().ceil() as usize);
        for (mut at, wanted) in (0..count * count).map(|pair| (pair / count, pair % count)) {
            for mut round in shipment.rounds() {
                let message = round.messages.find(|message| message.from == relay.0[at].0).unwrap();
                if relay.carries(&message)(wanted) {
                    at = relay.place_of(message.span.start);
                }
            }
            assert_eq!(at, wanted);
        }
    }
}
