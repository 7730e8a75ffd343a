//! Gives each vertex one cell of a grid for all the time that it lasts.
//!
//! A library for graph layout places one graph, and would move every node at every step. Here the whole
//! run is known, so a cell can pass from a thread that has ended to one that starts later. The cells are
//! improved by simulated annealing, for short edges that cross neither cards nor each other.

use std::ops::Range;

use itertools::Itertools;

use super::data::Layout;

/// The frames in which something is there.
pub(super) type Lifetime = Range<usize>;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct History {
    pub vertices: Vec<Vertex>,
    pub edges: Vec<([usize; 2], Lifetime)>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Vertex {
    pub lifetime: Lifetime,
    pub parent: Option<usize>,
    pub side: Side,
}

/// A term's result is drawn on the left and its free variables on the right, as the term reads.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Left,
    #[default]
    Any,
    Right,
}

/// The size of a cell, and half that of a card with a margin, in the proportions that the page draws.
const CELL: [f64; 2] = [1.0, 0.46];
const HALF_CARD: [f64; 2] = [0.38, 0.15];

/// The cost for one frame of an edge that passes behind a card, and of two that cross.
const BEHIND_CARD: f64 = 6.0;
const CROSSING: f64 = 3.0;

/// With more edges than this in a run, only their lengths count.
const COMPARED_EDGES: usize = 120;

/// Annealing tries no more moves than this for each vertex.
const MOVES: usize = 1000;

struct Grid<'a> {
    history: &'a History,
    columns: usize,
    cell_of: Vec<usize>,
    tenants: Vec<Vec<usize>>,
}

/// For each edge, what is there beside it and for how many frames. For each vertex, its edges.
struct Company {
    cards: Vec<Vec<(usize, f64)>>,
    edges: Vec<Vec<(usize, f64)>>,
    passing: Vec<Vec<(usize, f64)>>,
    incident: Vec<Vec<usize>>,
    /// About how many comparisons it takes to move each vertex.
    work: Vec<usize>,
}

/// `effort` is about the number of comparisons that may be made.
pub(super) fn lay_out(history: &History, effort: usize) -> Layout {
    let lanes = lanes(history);
    let crowd = lanes.iter().max().map_or(1, |last| last + 1);
    let cells = crowd + crowd / 8 + 1;
    let columns = ((cells as f64 * 0.55).sqrt().ceil() as usize).max(3);
    let tenants = vec![Vec::new(); columns * cells.div_ceil(columns)];
    let mut grid = Grid { history, columns, cell_of: vec![0; history.vertices.len()], tenants };
    by_birth(history).for_each(|vertex| grid.settle(vertex));
    if !history.edges.is_empty() {
        grid.anneal(effort);
    }
    let places: Vec<_> = grid.cell_of.iter().map(|cell| [cell % columns, cell / columns]).collect();
    let corner = [0, 1].map(|axis| places.iter().map(|place| place[axis]).min().unwrap_or(0));
    Layout { places: places.iter().map(|[x, y]| [x - corner[0], y - corner[1]]).collect(), lanes }
}

fn by_birth(history: &History) -> impl Iterator<Item = usize> {
    (0..history.vertices.len()).sorted_by_key(|&vertex| history.vertices[vertex].lifetime.start)
}

/// The first lane that is free. A lane stays empty for a frame between two tenants.
fn lanes(history: &History) -> Vec<usize> {
    let (mut lanes, mut busy_until) = (vec![0; history.vertices.len()], Vec::new());
    for vertex in by_birth(history) {
        let Range { start, end } = history.vertices[vertex].lifetime;
        lanes[vertex] =
            busy_until.iter().position(|&until| until < start).unwrap_or(busy_until.len());
        busy_until.resize(busy_until.len().max(lanes[vertex] + 1), 0);
        busy_until[lanes[vertex]] = end;
    }
    lanes
}

fn overlap(one: &Lifetime, other: &Lifetime) -> f64 {
    one.end.min(other.end).saturating_sub(one.start.max(other.start)) as f64
}

impl Grid<'_> {
    /// Whether two vertices would be seen in one cell, or the one would seem to turn into the other.
    fn collide(&self, one: usize, other: usize) -> bool {
        let [one, other] = [one, other].map(|vertex| &self.history.vertices[vertex].lifetime);
        one.start <= other.end && other.start <= one.end
    }

    fn centre(&self, cell: usize) -> [f64; 2] {
        [(cell % self.columns) as f64 * CELL[0], (cell / self.columns) as f64 * CELL[1]]
    }

    /// The free cell nearest to its parent. Vertices come in the order of their birth.
    fn settle(&mut self, vertex: usize) {
        let near = self.history.vertices[vertex].parent.map_or(0, |parent| self.cell_of[parent]);
        let is_free =
            |&cell: &usize| self.tenants[cell].last().is_none_or(|&it| !self.collide(it, vertex));
        let distance =
            |&cell: &usize| (length([self.centre(cell), self.centre(near)]) * 1e3) as u64;
        self.cell_of[vertex] =
            (0..self.tenants.len()).filter(is_free).min_by_key(distance).unwrap_or(0);
        self.tenants[self.cell_of[vertex]].push(vertex);
    }

    fn anneal(&mut self, effort: usize) {
        let company = Company::of(self.history);
        let vertices = self.cell_of.len();
        let (mut work, mut moves) = (0, 0);
        let frames = self.history.edges.iter().map(|edge| edge.1.len()).sum::<usize>();
        let hottest = 3.0 * frames as f64 / self.history.edges.len() as f64;
        let mut random = Random::default();
        while let progress @ ..1.0 =
            f64::max(work as f64 / effort as f64, moves as f64 / (MOVES * vertices) as f64)
        {
            moves += 1;
            let (vertex, cell) = (random.below(vertices), random.below(self.tenants.len()));
            let cells = [self.cell_of[vertex], cell];
            if cells[0] == cells[1] {
                continue;
            }
            let movers = self.chain(vertex, cells);
            work += movers
                .iter()
                .map(|&mover| company.work[mover] + self.tenants[cell].len())
                .sum::<usize>();
            let before = self.cost(&movers, &company);
            self.exchange(&movers, cells);
            let temperature = hottest * 0.01_f64.powf(progress);
            if ((before - self.cost(&movers, &company)) / temperature).exp() < random.fraction() {
                self.exchange(&movers, cells);
            }
        }
    }

    /// The vertices that must change between two cells if `vertex` does: its Kempe chain.
    fn chain(&self, vertex: usize, cells: [usize; 2]) -> Vec<usize> {
        let (mut chain, mut next) = (vec![vertex], 0);
        while let Some(&mover) = chain.get(next) {
            let across = &self.tenants[cells[usize::from(self.cell_of[mover] == cells[0])]];
            let displaced =
                across.iter().filter(|&&it| self.collide(it, mover) && !chain.contains(&it));
            chain.extend(displaced.collect_vec());
            next += 1;
        }
        chain
    }

    fn exchange(&mut self, movers: &[usize], cells: [usize; 2]) {
        for &mover in movers {
            let (from, to) =
                (self.cell_of[mover], cells[usize::from(self.cell_of[mover] == cells[0])]);
            self.tenants[from].retain(|&tenant| tenant != mover);
            self.tenants[to].push(mover);
            self.cell_of[mover] = to;
        }
    }

    /// The part of the cost that depends on where `movers` are.
    fn cost(&self, movers: &[usize], company: &Company) -> f64 {
        let at = |vertex: usize| self.centre(self.cell_of[vertex]);
        let line = |edge: usize| self.history.edges[edge].0.map(at);
        let when = |holds: bool, cost: f64| if holds { cost } else { 0.0 };
        let edges = movers.iter().flat_map(|&mover| &company.incident[mover]).sorted().dedup();
        let edges: Vec<_> = edges.copied().collect();
        let mut cost = 0.0;
        for &edge in &edges {
            let ends = line(edge);
            cost += length(ends).powf(1.5) * self.history.edges[edge].1.len() as f64;
            for &(card, frames) in &company.cards[edge] {
                cost += when(passes_behind(ends, at(card)), BEHIND_CARD * frames);
            }
            for &(other, frames) in &company.edges[edge] {
                let is_counted = other < edge && edges.contains(&other);
                cost += when(!is_counted && cross(ends, line(other)), CROSSING * frames);
            }
        }
        for &mover in movers {
            for &(edge, frames) in &company.passing[mover] {
                cost += when(
                    !edges.contains(&edge) && passes_behind(line(edge), at(mover)),
                    BEHIND_CARD * frames,
                );
            }
            let Vertex { lifetime, parent, side } = &self.history.vertices[mover];
            let [x, y] = at(mover);
            let pull = match side {
                Side::Left => 3.0 * x + y,
                Side::Any => 0.05 * (x + y),
                Side::Right => -x,
            };
            cost += pull * lifetime.len() as f64;
            cost += parent.map_or(0.0, |parent| 0.3 * length([at(mover), at(parent)]));
        }
        cost
    }
}

impl Company {
    fn of(History { vertices, edges }: &History) -> Self {
        let (cards, others) = (vec![Vec::new(); edges.len()], vec![Vec::new(); edges.len()]);
        let (passing, incident) =
            (vec![Vec::new(); vertices.len()], vec![Vec::new(); vertices.len()]);
        let mut company = Self { cards, edges: others, passing, incident, work: Vec::new() };
        for (edge, (ends, lifetime)) in edges.iter().enumerate() {
            ends.iter().for_each(|&end| company.incident[end].push(edge));
            if edges.len() > COMPARED_EDGES {
                continue;
            }
            for (id, vertex) in vertices.iter().enumerate().filter(|it| !ends.contains(&it.0)) {
                if let frames @ 1.0.. = overlap(lifetime, &vertex.lifetime) {
                    company.cards[edge].push((id, frames));
                    company.passing[id].push((edge, frames));
                }
            }
            let apart = edges
                .iter()
                .enumerate()
                .filter(|(_, it)| !it.0.iter().any(|end| ends.contains(end)));
            let apart = apart.map(|(other, it)| (other, overlap(lifetime, &it.1)));
            company.edges[edge].extend(apart.filter(|it| it.1 > 0.0));
        }
        let of_edge = |&edge: &usize| 4 + company.cards[edge].len() + company.edges[edge].len();
        let of_vertex = |id: usize| {
            company.passing[id].len() + company.incident[id].iter().map(of_edge).sum::<usize>()
        };
        company.work = (0..vertices.len()).map(|id| 10 + of_vertex(id)).collect();
        company
    }
}

type Line = [[f64; 2]; 2];

fn length([from, to]: Line) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}

/// Positive on one side of the line, and negative on the other.
fn side([from, to]: Line, point: [f64; 2]) -> f64 {
    (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
}

fn cross(one: Line, other: Line) -> bool {
    let straddles = |line: Line, [from, to]: Line| side(line, from) * side(line, to) < -1e-9;
    straddles(one, other) && straddles(other, one)
}

/// The card's centre is on the grid, as the line's ends are.
fn passes_behind(line @ [from, to]: Line, card: [f64; 2]) -> bool {
    let is_between = |axis: usize| (from[axis] - card[axis]) * (to[axis] - card[axis]) < 1e-9;
    let reach = (to[0] - from[0]).abs() * HALF_CARD[1] + (to[1] - from[1]).abs() * HALF_CARD[0];
    is_between(0) && is_between(1) && side(line, card).abs() < reach
}

/// A linear congruential generator, so that one program always gives the same page.
#[derive(Default)]
struct Random(u64);

impl Random {
    fn fraction(&mut self) -> f64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.fraction() * bound as f64) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lasting(lifetime: Lifetime) -> Vertex {
        Vertex { lifetime, ..Vertex::default() }
    }

    #[test]
    fn a_scrambled_chain_ends_with_its_neighbours_side_by_side() {
        let edges = [[0, 5], [5, 2], [2, 4], [4, 1], [1, 3]].map(|ends| (ends, 0..10)).into();
        let history = History { vertices: vec![lasting(0..10); 6], edges };
        let places = lay_out(&history, 1_000_000).places;
        assert!(places.iter().all_unique());
        for ([one, other], _) in history.edges {
            let apart = [0, 1].map(|axis| places[one][axis].abs_diff(places[other][axis]));
            assert_eq!(apart[0] + apart[1], 1, "{places:?}");
        }
    }

    #[test]
    fn a_cell_is_used_again_only_after_its_tenant_has_gone() {
        let vertices: Vec<_> = (0..40).map(|start| lasting(start..start + 3)).collect();
        let edges = (1..40).map(|later| ([later - 1, later], later..later + 2)).collect();
        let places = lay_out(&History { vertices, edges }, 1_000_000).places;
        assert!(places.windows(4).all(|alive| alive.iter().all_unique()));
        assert!(places.iter().unique().count() <= 6);
    }
}
