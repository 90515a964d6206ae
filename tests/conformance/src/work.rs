//! What one run on one adapter is to do, and what it tells meanwhile.

use serde::{Deserialize, Serialize};

use crate::Tally;
use crate::case::Case;
use crate::mode::{Mode, Tessellator};
use crate::options::Options;

pub enum Subject {
    Cases(Vec<Case>),
    /// With no tessellator named, the modes are emulated, and some of them captured too.
    Modes(Vec<Mode>, Option<Tessellator>),
    /// The stream and the cases of wide lines, by their names.
    Pictures(Vec<&'static str>),
}

/// The name of the stream's check among the pictures.
pub const STREAM: &str = "the stream";

impl Subject {
    pub fn pictures() -> Self {
        Self::Pictures([STREAM].into_iter().chain(crate::wide::CASES).collect())
    }

    /// Keeps the cases or modes whose names have `text`.
    pub fn only(mut self, text: &str) -> Self {
        match &mut self {
            Self::Cases(cases) => cases.retain(|case| case.name.contains(text)),
            Self::Modes(modes, _) => modes.retain(|mode| mode.name().contains(text)),
            Self::Pictures(names) => names.retain(|name| name.contains(text)),
        }
        self
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Cases(cases) => cases.len(),
            Self::Modes(modes, _) => modes.len(),
            Self::Pictures(names) => names.len(),
        }
    }
}

pub struct Work {
    pub subject: Subject,
    pub options: Options,
}

/// A report gets these from its child processes, as lines of JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Event {
    /// One for each adapter of a backend, in the order of their numbers.
    Found(Adapter),
    Opened(Device),
    /// A case or mode is about to run. If nothing follows, it has crashed or hung.
    Begins {
        name: String,
        tally: Tally,
    },
    Ended(Tally),
}

pub type Listener<'a> = &'a dyn Fn(Event);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Adapter {
    pub name: String,
    pub backend: String,
    /// wgpu's `DeviceType`.
    pub kind: String,
    /// The numbers of the vendor and the device, where the backend has them.
    pub ids: [u32; 2],
    pub driver: String,
}

impl Adapter {
    /// OpenGL and browsers do not always say so, and a layer over a software driver never does.
    pub fn is_software(&self) -> bool {
        let names = [
            "llvmpipe",
            "softpipe",
            "swiftshader",
            "basic render",
            "software",
        ];
        let name = self.name.to_lowercase();
        self.kind == "Cpu" || names.iter().any(|known| name.contains(known))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Device {
    pub adapter: Adapter,
    pub is_validated: bool,
    /// These two are the library's.
    pub features: String,
    pub limits: String,
    /// Those of wgpu's features that the suite uses.
    pub wgpu_features: Vec<String>,
    /// What the adapter lacks of WebGPU.
    pub downlevel: Vec<String>,
    pub workarounds: Vec<String>,
}
