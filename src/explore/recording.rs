//! Collects the pictures of a run as frames, and lays them out together.

use hashbrown::HashMap;

use super::data::{Card, CardKind, Ending, Frame, Layout, Run, Tables};
use super::layout::{History, Side, Vertex, lay_out};
use super::picture::Picture;

/// The comparisons that the layouts of one page may make in all, and the most for one of them.
const PAGE_EFFORT: usize = 8_000_000;
const RUN_EFFORT: usize = 2_000_000;

#[derive(Default)]
pub(super) struct Recording {
    pub frames: Vec<Frame>,
    history: History,
    /// The position in the history of each edge of the last frame.
    open_edges: HashMap<[usize; 2], usize>,
}

impl Recording {
    /// Adds `frame`, with the graph of `picture`, which gives up its texts.
    pub fn add(&mut self, picture: &mut Picture, frame: Frame, tables: &mut Tables) {
        let now = self.frames.len();
        let mut cards = Vec::new();
        for card in &picture.cards {
            let (vertices, id) = (&mut self.history.vertices, card.id.index());
            vertices.resize(vertices.len().max(id + 1), Vertex::default());
            let start =
                if vertices[id].lifetime.is_empty() { now } else { vertices[id].lifetime.start };
            let side = match card.kind {
                CardKind::Result => Side::Left,
                CardKind::Outside => Side::Right,
                _ => Side::Any,
            };
            let parent = card.parent.map(|parent| parent.index());
            vertices[id] = Vertex { lifetime: start..now + 1, parent, side };
            let text = picture.texts.remove(&card.id).map(|text| tables.texts.add(text));
            cards.push(tables.cards.add(Card { text, ..card.clone() }));
        }
        let before = std::mem::take(&mut self.open_edges);
        for ends in picture.edges.iter().map(|edge| edge.ends.map(|end| end.index())) {
            let position = before.get(&ends).copied().unwrap_or_else(|| {
                self.history.edges.push((ends, now..now));
                self.history.edges.len() - 1
            });
            self.history.edges[position].1.end = now + 1;
            self.open_edges.insert(ends, position);
        }
        let edges = picture.edges.iter().map(|edge| tables.edges.add(edge.clone())).collect();
        self.frames.push(Frame { cards, edges, ..frame });
    }
}

/// Summands that differ only in which resource goes where have the same history, and so one layout.
pub(super) fn runs(recordings: Vec<(Recording, Ending)>) -> Vec<Run> {
    let mut layouts: HashMap<_, _> = recordings
        .iter()
        .map(|(recording, _)| (recording.history.clone(), Layout::default()))
        .collect();
    let effort = (PAGE_EFFORT / layouts.len().max(1)).min(RUN_EFFORT);
    layouts.iter_mut().for_each(|(history, layout)| *layout = lay_out(history, effort));
    let run = |(recording, ending): (Recording, _)| Run {
        layout: layouts[&recording.history].clone(),
        frames: recording.frames,
        ending,
    };
    recordings.into_iter().map(run).collect()
}
