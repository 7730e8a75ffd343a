//! Runs each engine on one program, several times.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::time::{Duration, Instant};

use crate::cli::engines::{Engine, Prepared};
use crate::{Ending, Error, Io, Jit, Options, Source};

pub(super) struct Plan {
    pub options: Options,
    pub io: Option<Io>,
    pub input: Vec<u8>,
    pub runs: usize,
    pub time_for_each: Duration,
}

pub(super) struct Comparison {
    pub name: String,
    pub timings: Vec<Timing>,
    /// Two engines whose results differ. Nothing is then run a second time.
    pub disagreement: Option<[Engine; 2]>,
}

pub(super) struct Timing {
    pub engine: Engine,
    /// Never empty. If there are several, all are complete.
    samples: Vec<Sample>,
}

pub(super) struct Sample {
    /// From the text to what the engine is given.
    pub compiling: Duration,
    pub running: Duration,
    pub ending: Ending,
    pub stats: lampi_vm::Stats,
    digest: u64,
}

/// In seconds.
pub(super) struct Spread {
    pub least: f64,
    pub median: f64,
    pub most: f64,
}

impl Plan {
    pub fn compare(&self, source: &Source) -> Result<Comparison, Error> {
        let first_run = |engine| Ok(Timing { engine, samples: vec![self.sample(source, engine)?] });
        let mut timings = Engine::all(source).map(first_run).collect::<Result<Vec<_>, Error>>()?;
        // If nothing was compiled, that run was just another of the interpreter.
        timings.retain(|it| it.engine != Engine::Native || it.first().stats.jit_blocks > 0);
        let mut finished = timings.iter().filter(|timing| timing.is_finished());
        let disagreement = finished.next().and_then(|one| {
            let other = finished.find(|other| other.first().digest != one.first().digest)?;
            Some([one.engine, other.engine])
        });
        // The engines take turns, so that a change in the machine's load touches them all.
        for _ in (1..self.runs).take_while(|_| disagreement.is_none()) {
            let mut wanting = timings
                .iter_mut()
                .filter(|it| it.is_finished() && it.spent() < self.time_for_each)
                .peekable();
            if wanting.peek().is_none() {
                break;
            }
            for timing in wanting {
                let sample = self.sample(source, timing.engine)?;
                match sample.ending {
                    Ending::Complete => timing.samples.push(sample),
                    _ => {
                        return Ok(Comparison {
                            name: source.name().into(),
                            timings,
                            disagreement,
                        });
                    }
                }
            }
        }
        Ok(Comparison { name: source.name().into(), timings, disagreement })
    }

    fn sample(&self, source: &Source, engine: Engine) -> Result<Sample, Error> {
        let (options, started) = (self.options.clone().jit(engine.jit(Jit::Auto)), Instant::now());
        let source = source.read_again()?;
        let prepared = engine.prepare(&source);
        let (compiling, mut digest) = (started.elapsed(), Digest::default());
        let report = match self.io {
            Some(io) => prepared.runnable().stream(io, &self.input[..], &mut digest, &options),
            None => prepared.runnable().run(&options),
        };
        let report = report.map_err(|error| match &prepared {
            Prepared::Bytecode(program) => source.place_error(program, error),
            Prepared::Term(_) => error,
        })?;
        let running = started.elapsed() - compiling;
        report.inner.outcomes.counts.hash(&mut digest.0);
        Ok(Sample {
            compiling,
            running,
            ending: report.ending(),
            stats: report.inner.stats,
            digest: digest.0.finish(),
        })
    }
}

impl Timing {
    pub fn first(&self) -> &Sample {
        &self.samples[0]
    }

    pub fn runs(&self) -> usize {
        self.samples.len()
    }

    pub fn is_finished(&self) -> bool {
        self.first().ending == Ending::Complete
    }

    /// Whether the search counted what follows some state only once.
    pub fn has_merged(&self) -> bool {
        self.first().stats.merge_hits > 0
    }

    pub fn spread(&self, time: fn(&Sample) -> Duration) -> Spread {
        let mut seconds: Vec<_> = self.samples.iter().map(|it| time(it).as_secs_f64()).collect();
        seconds.sort_by(f64::total_cmp);
        let last = seconds.len() - 1;
        let median = seconds[last / 2].midpoint(seconds[last.div_ceil(2)]);
        Spread { least: seconds[0], median, most: seconds[last] }
    }

    fn spent(&self) -> Duration {
        self.samples.iter().map(|sample| sample.compiling + sample.running).sum()
    }
}

impl Comparison {
    /// Of the median run times, if both engines finished.
    pub fn ratio_to_direct(&self, timing: &Timing) -> Option<f64> {
        let direct = self.timings.iter().find(|it| it.engine == Engine::Direct)?;
        let median =
            |timing: &Timing| timing.is_finished().then(|| timing.spread(|it| it.running).median);
        Some(median(timing)? / median(direct)?)
    }
}

/// Takes a stream's output without keeping it.
#[derive(Default)]
struct Digest(DefaultHasher);

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        bytes.iter().for_each(|&byte| self.0.write_u8(byte));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
