//! Which cells and shadows a write may change.

use super::Rewriter;
use super::shadows::{Key, Shadow};
use super::targets::{Footprint, Span};
use crate::compiled::program::aliasing::{Kind, Kinds, Writes};
use crate::compiled::program::{ObjectId, VarId};

impl Rewriter<'_> {
    /// The variables of the shadows of other fields behind the same pointer.
    pub fn shadows_beside(&self, key: Option<Key>) -> Vec<VarId> {
        self.shadows_where(|shadow| key.is_some_and(|key| key.is_beside(shadow.key)))
    }

    pub fn shadows_where(&self, is_wanted: impl Fn(&Shadow) -> bool) -> Vec<VarId> {
        self.shadows.list.iter().filter(|it| is_wanted(it)).flat_map(|it| [it.value, it.is_known]).collect()
    }

    /// Forgets all that is known about some memory, but for the variables that are `updated`.
    pub fn overwrite(&mut self, footprint: &Footprint, updated: &[VarId], doubt: &str) {
        self.overwrite_as(Kind::ANY, footprint, updated, doubt);
    }

    /// The kind of the write matters only where it is not known which object it goes to.
    pub fn overwrite_as(&mut self, kind: Kind, footprint: &Footprint, updated: &[VarId], doubt: &str) {
        let footprint = &self.with_overlapping(footprint);
        let is_private = |entry: &(ObjectId, Span)| self.program.objects[entry.0].is_private;
        let stays_private = !footprint.outside && footprint.spans.iter().all(is_private);
        let mut spoiled = self.shadows_where(|it| {
            footprint.meets(&it.footprint)
                || (!stays_private
                    && kind.may_alias(it.kind)
                    && footprint.overlaps(&it.footprint, &self.points_to.escaped))
        });
        for &(object, span) in &footprint.spans {
            spoiled.extend(self.cells.overlapping(object, span).into_iter().map(|entry| entry.1));
            spoiled.extend(self.spoiled_backgrounds(object, span));
        }
        spoiled.retain(|var| !updated.contains(var));
        self.forget(spoiled, doubt);
        match kind {
            _ if !footprint.outside => {}
            Kind::ANY => self.forget_all(&self.escaped.clone(), doubt),
            _ => self.forget(self.escaped_where(|read| kind.may_alias(read)), doubt),
        }
    }

    /// Adds the objects that may be the same memory under another name.
    fn with_overlapping(&self, footprint: &Footprint) -> Footprint {
        let may_overlap = |object: &ObjectId| self.program.objects[*object].may_overlap;
        let written: Vec<ObjectId> = footprint.spans.iter().map(|entry| entry.0).filter(may_overlap).collect();
        let mut wider = footprint.clone();
        if !written.is_empty() {
            let others = (0..self.program.objects.len()).filter(may_overlap);
            let others = others.filter(|other| written.iter().any(|object| object != other));
            wider.spans.extend(others.map(|other| (other, Span::WHOLE)));
        }
        wider
    }

    pub fn overwrite_errno(&mut self) {
        /// It is an `int` that lies in no larger object.
        const ERRNO_SIZE: i64 = 4;
        let errno = Kinds::of_errno();
        let may_be_errno = |shadow: &Shadow| {
            shadow.footprint.outside
                && errno.may_reach(shadow.kind)
                && shadow.key.offset + shadow.key.size <= ERRNO_SIZE
        };
        self.forget(self.shadows_where(may_be_errno), "`errno`");
    }

    /// The cells and backgrounds that a pointer from outside can lead to, if a write can reach their kind.
    pub fn escaped_where(&self, may_reach: impl Fn(Kind) -> bool) -> Vec<VarId> {
        let is_open = |object: ObjectId| self.points_to.escaped[object] && !self.program.objects[object].is_private;
        let cells =
            self.cells.variables.iter().filter(|(cell, _)| is_open(cell.object) && may_reach(self.cells.kinds[cell]));
        let arrays = self.backgrounds.keys().filter(|&&object| is_open(object) && may_reach(Kind::ANY));
        cells
            .map(|entry| *entry.1)
            .chain(arrays.flat_map(|&object| self.spoiled_backgrounds(object, Span::WHOLE)))
            .collect()
    }

    /// Forgets what is known about the globals for which this holds.
    pub fn overwrite_globals(&mut self, is_written: impl Fn(u64, bool) -> bool, doubt: &str) {
        let objects = self.program.objects.iter().enumerate();
        let written = objects.filter(|(_, it)| it.identity.is_some_and(|identity| is_written(identity, it.is_private)));
        let footprint = Footprint { spans: written.map(|(object, _)| (object, Span::WHOLE)).collect(), outside: false };
        let mut spoiled = self.shadows_where(|shadow| footprint.meets(&shadow.footprint));
        for (object, span) in footprint.spans {
            spoiled.extend(self.cells.overlapping(object, span).into_iter().map(|entry| entry.1));
            spoiled.extend(self.spoiled_backgrounds(object, span));
        }
        self.forget(spoiled, doubt);
    }

    pub fn overwrite_elsewhere(&mut self, writes: &Writes, doubt: &str) {
        let outside = Footprint { spans: Vec::new(), outside: true };
        let mut spoiled = self.shadows_where(|it| {
            (it.footprint.outside && writes.in_globals.may_reach(it.kind))
                || (outside.overlaps(&it.footprint, &self.points_to.escaped) && writes.elsewhere.may_reach(it.kind))
        });
        spoiled.extend(self.escaped_where(|read| writes.elsewhere.may_reach(read)));
        self.forget(spoiled, doubt);
        self.overwrite_globals(|identity, _| writes.globals.contains(&identity), doubt);
    }
}
