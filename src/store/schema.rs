//! The columns of a table, and what a user's names become in it.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

/// Defines [`Table`] from one list, so that no table can be left out of [`Table::ALL`], and so out of what
/// `--force` clears.
macro_rules! tables {
    ($($variant:ident = $name:literal,)*) => {
        /// A table of results. [`Schema::of`] gives its columns.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Table {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Table {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// The name of its folder.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

tables! {
    Points = "points",
    Equilibria = "equilibria",
    Branches = "branches",
    Curves = "curves",
    SpecialPoints = "special_points",
    Cycles = "cycles",
    Orbits = "orbits",
    Trajectories = "trajectories",
    Attractors = "attractors",
    Optima = "optima",
    Portraits = "portraits",
    Basins = "basins",
    Maxima = "maxima",
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Type {
    Float64,
    Int64,
    Int32,
    Boolean,
    String,
}

/// What a column holds, whatever it has come to be called.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Key {
    Fixed(String),
    Parameter(String),
    /// A state, or something about one, such as `x_min`.
    State(String),
    Output(String),
    /// A column of the samples that is copied into `points`.
    Sample(String),
}

impl Key {
    pub fn wanted_name(&self) -> &str {
        let (Self::Fixed(name) | Self::Parameter(name) | Self::State(name) | Self::Output(name) | Self::Sample(name)) =
            self;
        name
    }
}

impl From<&str> for Key {
    fn from(fixed: &str) -> Self {
        Self::Fixed(fixed.to_owned())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: Type,
    pub nullable: bool,
    pub holds: Key,
    pub meaning: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schema {
    pub columns: Vec<Field>,
    /// The user's names that had to change, with what they became.
    pub renamed: BTreeMap<String, String>,
}

pub type Schemas = BTreeMap<Table, Schema>;

impl Schema {
    pub(super) fn add(&mut self, holds: impl Into<Key>, kind: Type, meaning: impl Into<String>) -> &mut Self {
        let holds = holds.into();
        self.columns.push(Field {
            name: holds.wanted_name().to_owned(),
            kind,
            nullable: false,
            holds,
            meaning: meaning.into(),
        });
        self
    }

    pub(super) fn add_nullable(&mut self, holds: impl Into<Key>, kind: Type, meaning: impl Into<String>) -> &mut Self {
        self.add(holds, kind, meaning);
        self.columns.last_mut().into_iter().for_each(|field| field.nullable = true);
        self
    }

    /// Gives a trailing `_` to each of the user's names that DuckDB, which ignores case, would
    /// confuse with a fixed column or an earlier one.
    pub(super) fn settle_names(&mut self) {
        self.renamed.clear();
        let is_fixed = |field: &Field| matches!(field.holds, Key::Fixed(_));
        let mut taken: HashSet<String> =
            self.columns.iter().filter(|field| is_fixed(field)).map(|field| field.name.clone()).collect();
        for field in self.columns.iter_mut().filter(|field| !is_fixed(field)) {
            field.name = field.holds.wanted_name().to_owned();
            while !taken.insert(field.name.to_lowercase()) {
                field.name.push('_');
            }
            if field.name != field.holds.wanted_name() {
                self.renamed.insert(field.holds.wanted_name().to_owned(), field.name.clone());
            }
        }
    }

    /// Whether parts of the one can stand among parts of the other. Meanings are not in the parts.
    pub(super) fn has_same_parts(&self, other: &Self) -> bool {
        let same = |(a, b): (&Field, &Field)| {
            a.name == b.name && a.holds == b.holds && a.kind == b.kind && a.nullable == b.nullable
        };
        self.columns.len() == other.columns.len() && self.columns.iter().zip(&other.columns).all(same)
    }

    pub fn position(&self, key: &Key) -> Option<usize> {
        self.columns.iter().position(|field| field.holds == *key)
    }
}
