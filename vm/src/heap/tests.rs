use super::*;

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
