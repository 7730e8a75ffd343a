use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::*;
use crate::run::{Ending, Options};

fn heap(limit: usize) -> Heap {
    Heap::new(&Budget::new(Some(limit)), Some(64)).unwrap()
}

fn items(mut list: Word) -> Vec<usize> {
    let mut items = Vec::new();
    while list != Word::NIL {
        items.push(list.field(0).as_int());
        list = list.field(1);
    }
    items
}

#[test]
fn a_list_that_grows_at_its_old_end_survives() {
    let mut heap = heap(64 << 20);
    let mut first = heap.record([Word::int(0), Word::NIL]).unwrap();
    let mut last = first;
    for item in 1..5000 {
        let cell = heap.record([Word::int(item), Word::NIL]).unwrap();
        heap.set(last, 1, cell);
        last = cell;
        if heap.wants_collection() {
            heap.collect(|tracer| tracer.visit_all([&mut first, &mut last])).unwrap();
        }
    }
    assert!(heap.stats().collections > 100);
    assert_eq!(items(first), (0..5000).collect::<Vec<_>>());
}

#[test]
fn a_record_larger_than_the_nursery_keeps_its_young_fields() {
    let mut heap = heap(64 << 20);
    let young = heap.record([Word::int(7), Word::NIL]).unwrap();
    let mut long = heap.alloc(Header::record(100_000), std::iter::repeat(young)).unwrap();
    for _ in 0..6 {
        heap.collect(|tracer| tracer.visit(&mut long)).unwrap();
    }
    assert_eq!(items(long.field(99_999)), [7]);
    assert_eq!(long.field(0), long.field(99_999));
}

#[test]
fn live_data_past_the_budget_is_a_fault() {
    let mut heap = heap(2 << 20);
    let mut list = Word::NIL;
    let fault = (0..1_000_000).find_map(|item| {
        list = heap.record([Word::int(item), list]).unwrap();
        heap.wants_collection().then(|| heap.collect(|tracer| tracer.visit(&mut list)).err())?
    });
    assert!(matches!(fault, Some(Fault::OutOfMemory)));
}

const LINK: Header = Header::new(Tag::INDIRECTION, 1, 0);

/// A chain of indirections that ends in the list `[7]`, and a record of a pointer to each link.
fn chain_of_indirections(heap: &mut Heap, length: usize) -> Word {
    let mut links = vec![heap.record([Word::int(7), Word::NIL]).unwrap()];
    for previous in 0..length {
        links.push(heap.alloc(LINK, [links[previous]]).unwrap());
    }
    heap.alloc(Header::record(links.len()), links.into_iter().rev()).unwrap()
}

#[test]
fn a_collection_follows_each_indirection_once() {
    const LENGTH: usize = 3000;
    for is_major in [false, true] {
        let mut heap = Heap::new(&Budget::new(None), None).unwrap();
        let mut links = chain_of_indirections(&mut heap, LENGTH);
        if is_major {
            heap.collect(|tracer| tracer.visit(&mut links)).unwrap();
            (links, heap.major_at) = (chain_of_indirections(&mut heap, LENGTH), 0);
            // SAFETY: it has no field.
            unsafe { heap.reserve_old(Header::record(0)) }.unwrap();
        }
        let before = heap.work;
        heap.collect(|tracer| tracer.visit(&mut links)).unwrap();
        assert!(links.fields().all(|link| items(link) == [7]));
        assert!(heap.work - before < 3 * LENGTH as u64, "{}", heap.work - before);
    }
}

#[test]
fn resolving_every_link_of_a_chain_is_linear() {
    const LENGTH: usize = 3000;
    let mut heap = Heap::new(&Budget::new(None), None).unwrap();
    for link in chain_of_indirections(&mut heap, LENGTH).fields() {
        assert_eq!(items(heap.resolve(link)), [7]);
    }
    assert_eq!(heap.work, LENGTH as u64);
}

#[test]
fn a_weak_pointer_keeps_nothing_alive() {
    let mut heap = heap(64 << 20);
    let mut kept = heap.record([Word::int(1), Word::NIL]).unwrap();
    let (weak, dead) = (kept, heap.record([Word::int(2), Word::NIL]).unwrap());
    heap.collect(|tracer| {
        tracer.visit(&mut kept);
        tracer.close();
        assert_eq!((tracer.survivor(weak), tracer.survivor(dead)), (Some(kept), None));
    })
    .unwrap();
}

#[test]
fn an_interrupt_ends_a_collection_that_needs_no_new_memory() {
    let flag = Arc::new(AtomicBool::new(false));
    let options = Options { interrupt: Some(Arc::clone(&flag)), ..Options::default() };
    let mut heap = Heap::new(&Budget::start(&options), None).unwrap();
    let mut list = Word::NIL;
    for item in 0..600_000 {
        list = heap.record([Word::int(item), list]).unwrap();
    }
    let mut collect_all = |heap: &mut Heap| {
        let before = heap.work;
        heap.major_at = 0;
        (heap.collect(|tracer| tracer.visit(&mut list)), heap.work - before)
    };
    let (_, whole) = collect_all(&mut heap);
    flag.store(true, Relaxed);
    let (result, part) = collect_all(&mut heap);
    assert!(matches!(result, Err(Fault::Stopped(Ending::Interrupted))));
    assert!(part < whole / 3, "{part} of {whole}");
}

#[test]
#[should_panic(expected = "assertion failed")]
fn a_region_refuses_an_address_outside_it() {
    let region = Region::new(4).unwrap();
    region.set(region.start(), 5);
    assert_eq!(region.get(region.start()), 5, "the first word");
    region.get(region.end());
}

#[cfg(debug_assertions)]
mod checked_heap {
    use super::*;

    #[test]
    #[should_panic(expected = "stale pointer")]
    fn catches_a_pointer_that_was_no_root() {
        let mut heap = heap(64 << 20);
        let forgotten = heap.record([Word::int(1)]).unwrap();
        heap.collect(|_| {}).unwrap();
        forgotten.field(0);
    }

    #[test]
    #[should_panic(expected = "stale pointer")]
    fn catches_a_stale_pointer_that_is_shown_to_a_collection() {
        let mut heap = heap(64 << 20);
        let mut survivor = heap.record([Word::int(1)]).unwrap();
        heap.collect(|tracer| tracer.visit(&mut survivor)).unwrap();
        heap.collect(|_| {}).unwrap();
        heap.collect(|tracer| tracer.visit(&mut survivor)).unwrap();
    }

    #[test]
    #[should_panic(expected = "wild pointer: 0x8 is no word")]
    fn catches_an_address_outside_all_regions() {
        Word(8).header();
    }

    #[test]
    #[should_panic(expected = "wild pointer: no object starts")]
    fn catches_a_pointer_into_an_object() {
        let mut heap = heap(64 << 20);
        Word(heap.record([Word::int(1), Word::NIL]).unwrap().field_address(0)).header();
    }
}

#[test]
fn writes_with_no_collection_between_them_take_bounded_memory() {
    let mut heap = heap(64 << 20);
    let mut objects = [(); 2].map(|()| heap.record([Word::NIL]).unwrap());
    for _ in 0..3 {
        heap.collect(|tracer| tracer.visit_all(&mut objects)).unwrap();
    }
    assert!(!objects.iter().any(|&object| heap.is_young(object)));
    let young = heap.record([Word::int(7)]).unwrap();
    (0..3 * LONG_REMEMBERED_SET).for_each(|write| heap.set(objects[write % 2], 0, young));
    assert!(heap.remembered.len() < 2 * LONG_REMEMBERED_SET);
    heap.collect(|tracer| tracer.visit_all(&mut objects)).unwrap();
    assert_eq!(objects.map(|object| object.field(0).field(0).as_int()), [7, 7]);
}
