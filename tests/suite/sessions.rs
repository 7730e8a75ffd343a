//! Inference of session types. `tests/errors` has a process for each kind of rejection.

use lampi_compiler::syntax::read_spi;
use lampi_compiler::types::session::infer;
use lampi_ir::Notation;

fn type_of_r(text: &str) -> Option<String> {
    let typing = infer(&read_spi(text).unwrap()).ok()?.print(Notation::Ascii).unwrap();
    let mut names = typing.linear.into_iter().chain(typing.unrestricted);
    names.find(|(name, _)| name == "r").map(|(_, ty)| ty)
}

#[test]
fn each_form_has_its_connective() {
    for (text, expected) in [
        ("close r", "1"),
        ("wait r. 0", "bot"),
        ("send r(x). (close x | close r)", "1 * 1"),
        ("recv r(x). wait x. close r", "bot | 1"),
        ("select r go. close r", "+{go: 1}"),
        ("some r. close r + none r", "&1"),
        ("await r(). close r", "+1"),
        ("serve r(x). close x", "!1"),
        ("call r(x). call r(y). wait x. wait y. 0", "?bot"),
        ("new x. ([x <-> r] | close x)", "1"),
    ] {
        assert_eq!(type_of_r(text).as_deref(), Some(expected), "{text}");
    }
}

#[test]
fn a_case_may_offer_more_labels_than_are_selected_but_not_fewer() {
    let with = |label| {
        format!(
            "new x. (select x {label}. close x | case x {{a: wait x. close r, b: wait x. close r}})"
        )
    };
    assert_eq!(type_of_r(&with("a")).as_deref(), Some("1"));
    assert_eq!(type_of_r(&with("c")), None);
}

#[test]
fn two_processes_may_share_one_channel_but_not_two() {
    assert!(type_of_r("new x, y. (close x | wait x. close y | wait y. close r)").is_some());
    assert_eq!(type_of_r("new x, y. (wait y. close x | wait x. (close y | close r))"), None);
}
