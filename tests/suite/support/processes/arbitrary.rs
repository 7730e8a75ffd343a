//! Processes that keep to no type.

use super::{Arithmetic, Choices, Writer};

/// Any process that the reader accepts. It may race, break its protocols, deadlock or never end.
pub fn arbitrary_process(choices: &mut Choices<'_>) -> String {
    let mut writer = Writer::new(choices, Arithmetic::Partial);
    let names = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>();
    for definition in ["f", "g"] {
        let body = writer.any_process(3, &names(&["a", "b"]), &names(&["n"]));
        writer.declarations += &format!("def {definition}(a, b, n: int) = {body};\n");
    }
    let [left, right] =
        [4, 4].map(|depth| writer.any_process(depth, &names(&["r", "a", "b"]), &[]));
    format!("{}new a, b. ({left} | {right})", writer.declarations)
}

impl Writer<'_, '_> {
    pub(super) fn any_process(
        &mut self,
        depth: u32,
        channels: &[String],
        integers: &[String],
    ) -> String {
        let (x, y) = (self.pick(channels), self.pick(channels));
        let and = |names: &[String], name: &String| [names, std::slice::from_ref(name)].concat();
        let next = |writer: &mut Self| writer.any_process(depth - 1, channels, integers);
        let (label, bound) = (self.pick(&["1", "go"]), self.name("z"));
        match self.below(if depth == 0 { 6 } else { 24 }) {
            0 => self.pick(&["0", "0", "ok"]).to_owned(),
            1 | 2 => format!("{} {x}", self.pick(&["close", "none"])),
            3 => format!("[{x} <-> {y}]"),
            4 | 5 => format!("{}({x}, {y}, {})", self.pick(&["f", "g"]), self.integer(integers)),
            6..=8 => format!("({} {} {})", next(self), self.pick(&["|", "|", "+"]), next(self)),
            9..=13 => {
                let prefix = match self.pick(&["new", "send", "recv", "serve", "call"]) {
                    "new" => format!("new {bound}"),
                    keyword => format!("{keyword} {x}({bound})"),
                };
                format!(
                    "{prefix}. {}",
                    self.any_process(depth - 1, &and(channels, &bound), integers)
                )
            }
            14 => format!("select {x} {label}. {}", next(self)),
            15 => format!("case {x} {{{label}: {}, stop: {}}}", next(self), next(self)),
            16 => format!("{} {x}. {}", self.pick(&["wait", "some"]), next(self)),
            17 => format!("await {x}({y}). {}", next(self)),
            18 if x != y => format!("permute {x}, {y}. {}", next(self)),
            18..=20 => format!("put {x}({}). {}", self.integer(integers), next(self)),
            21 | 22 => format!(
                "get {x}({bound}). {}",
                self.any_process(depth - 1, channels, &and(integers, &bound))
            ),
            _ => format!("if {} then {} else {}", self.condition(integers), next(self), next(self)),
        }
    }
}
