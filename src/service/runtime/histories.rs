//! The cached histories of curves and of surfaces. Each is brought up to date with only the dates that have changed.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::sync::Arc;

use cerne_engine::error::Result;
use cerne_engine::market::{Curve, CurveHistory, CurveName, Date, Surface, SurfaceHistory, SurfaceName};
use foldhash::fast::RandomState;

use super::blocking::wait;
use crate::store::{Store, Version};

/// `None` withdraws a date.
type Changes<T> = Vec<(Date, Option<Arc<T>>)>;

/// What is stored whole for each date, under a name.
pub trait History: Send + Sync + 'static {
    type Name: Clone + Eq + Hash + Send + Sync + 'static;
    type OfDate;

    fn of(items: Vec<(Date, Arc<Self::OfDate>)>) -> Self;

    fn items(&self) -> Vec<(Date, Arc<Self::OfDate>)>;

    /// What was written after one version and up to another, oldest first.
    fn read(store: &Store, name: &Self::Name, since: Version, until: Version) -> Result<Changes<Self::OfDate>>;
}

impl History for CurveHistory {
    type Name = CurveName;
    type OfDate = Curve;

    fn of(items: Vec<(Date, Arc<Curve>)>) -> Self {
        Self::new(items)
    }

    fn items(&self) -> Vec<(Date, Arc<Curve>)> {
        self.dated().collect()
    }

    fn read(store: &Store, name: &CurveName, since: Version, until: Version) -> Result<Changes<Curve>> {
        wait(store.curve_changes(name, since, until))
    }
}

impl History for SurfaceHistory {
    type Name = SurfaceName;
    type OfDate = Surface;

    fn of(items: Vec<(Date, Arc<Surface>)>) -> Self {
        Self::new(items)
    }

    fn items(&self) -> Vec<(Date, Arc<Surface>)> {
        self.dated().collect()
    }

    fn read(store: &Store, name: &SurfaceName, since: Version, until: Version) -> Result<Changes<Surface>> {
        wait(store.surface_changes(name, since, until))
    }
}

/// Each history's latest state, with the version that last changed it.
pub struct Histories<H: History>(pub moka::sync::Cache<H::Name, (Version, Arc<H>), RandomState>);

impl<H: History> Histories<H> {
    /// A history at `version`. `latest` is the version at which it last changed.
    pub fn get(&self, store: &Store, name: &H::Name, latest: Version, version: Version) -> Result<Option<Arc<H>>> {
        let mut since = 0;
        let mut items = BTreeMap::new();
        if let Some((cached, history)) = self.0.get(name)
            && cached <= version
        {
            if cached == latest {
                return Ok(Some(history));
            }
            since = cached;
            items = history.items().into_iter().collect();
        }
        for (date, item) in H::read(store, name, since, version)? {
            match item {
                Some(item) => items.insert(date, item),
                None => items.remove(&date),
            };
        }
        if items.is_empty() {
            return Ok(None);
        }
        let history = Arc::new(H::of(items.into_iter().collect()));
        if latest <= version {
            self.0.insert(name.clone(), (latest, history.clone()));
        }
        Ok(Some(history))
    }
}
