//! The session types that a typed process is written to, and the names in its scope.

/// A form at the end that speaks first, and whether this is that end.
#[derive(Clone, PartialEq)]
pub struct Session(pub Form, pub bool);

#[derive(Clone, PartialEq)]
pub enum Form {
    One,
    Tensor(Box<Session>, Box<Session>),
    Put(Box<Session>),
    Select(Vec<Session>),
    Maybe(Box<Session>),
    Client(Box<Session>),
    /// `type name = +{more: round name, stop: exit}`
    Loop {
        name: String,
        round: Vec<Message>,
        exit: Box<Session>,
    },
}

/// An integer or a channel, and whether the end that speaks first sends it.
#[derive(Clone, PartialEq)]
pub struct Message(pub Option<Session>, pub bool);

#[derive(Clone, Copy, PartialEq)]
pub enum Speakers {
    /// The outside can be the other end.
    OneEnd,
    BothEnds,
}

impl Session {
    pub fn dual(&self) -> Self {
        Self(self.0.clone(), !self.1)
    }

    /// A part of its form, as this end sees it.
    pub fn part(&self, part: &Self) -> Self {
        if self.1 { part.clone() } else { part.dual() }
    }

    pub fn may_fail(&self) -> bool {
        matches!(self, Self(Form::Maybe(_), true))
    }

    pub fn text(&self) -> String {
        let text = match &self.0 {
            Form::One => "1".to_owned(),
            Form::Tensor(a, b) => format!("({} * {})", a.text(), b.text()),
            Form::Put(a) => format!("(int * {})", a.text()),
            Form::Select(all) => {
                let branches: Vec<_> =
                    all.iter().zip(1..).map(|(a, n)| format!("l{n}: {}", a.text())).collect();
                format!("+{{{}}}", branches.join(", "))
            }
            Form::Maybe(a) => format!("&{}", a.text()),
            Form::Client(a) => format!("?{}", a.text()),
            Form::Loop { name, .. } => name.clone(),
        };
        if self.1 { text } else { format!("~{text}") }
    }
}

#[derive(Clone, Default)]
pub struct Scope {
    pub linear: Vec<(String, Session)>,
    /// Each server with the type of a session on it.
    pub servers: Vec<(String, Session)>,
    pub integers: Vec<String>,
}

impl Scope {
    pub fn with(mut self, name: &str, session: Session) -> Self {
        match session {
            Session(Form::Client(called), true) => self.servers.push((name.to_owned(), *called)),
            _ => self.linear.push((name.to_owned(), session)),
        }
        self
    }

    pub fn without_linear(&self) -> Self {
        Self { linear: Vec::new(), ..self.clone() }
    }

    pub fn may_fail(&self) -> bool {
        self.linear.iter().all(|(_, session)| session.may_fail())
    }

    pub fn names(&self) -> Vec<String> {
        let channels = self.linear.iter().chain(&self.servers).map(|(name, _)| name);
        channels.chain(&self.integers).cloned().collect()
    }
}
