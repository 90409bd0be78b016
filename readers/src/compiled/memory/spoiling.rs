//! Which cells and shadows a write may change.

use super::footprint::{Footprint, Part};
use super::rewriter::Rewriter;
use super::shadows::Shadow;
use super::terms::Key;
use crate::compiled::program::aliasing::{ERRNO, ERRNO_SIZE, Kind, Writes};
use crate::compiled::program::{Object, ObjectId, Span, VarId};
use crate::shared::doubt::Doubt;

impl Rewriter {
    /// The variables of the shadows of other fields behind the same pointer.
    pub fn shadows_beside(&self, key: Option<Key>) -> Vec<VarId> {
        let Some(key) = key else { return Vec::new() };
        self.shadows_where(|shadow| key.is_beside(shadow.key))
    }

    /// The variables of some shadows.
    pub fn shadows_where(&self, is_wanted: impl Fn(&Shadow) -> bool) -> Vec<VarId> {
        let wanted = self.shadows.list.iter().filter(|shadow| is_wanted(shadow));
        wanted.flat_map(|shadow| [shadow.value, shadow.is_known]).collect()
    }

    /// The variables of the cells and the backgrounds that have some of these bytes.
    fn variables_within(&self, footprint: &Footprint) -> Vec<VarId> {
        let mut variables = Vec::new();
        for &Part { object, span } in &footprint.parts {
            variables.extend(self.cells.overlapping(object, span).into_iter().map(|(_, var)| var));
            variables.extend(self.spoiled_backgrounds(object, span));
        }
        variables
    }

    /// The variables of the cells and the backgrounds that a pointer from outside can lead to, if a write can reach
    /// their kind.
    pub fn escaped_where(&self, may_reach: impl Fn(Kind) -> bool) -> Vec<VarId> {
        let is_open = |object: ObjectId| self.points_to.escaped[object] && !self.program.objects[object].is_private;
        let mut variables = Vec::new();
        for (cell, &var) in &self.cells.variables {
            if is_open(cell.object) && may_reach(self.cells.kinds[cell]) {
                variables.push(var);
            }
        }
        for &object in self.backgrounds.keys() {
            if is_open(object) && may_reach(Kind::ANY) {
                variables.extend(self.spoiled_backgrounds(object, Span::WHOLE));
            }
        }
        variables
    }

    /// Forgets all that is known about some memory, but for the variables that are `updated`.
    pub fn overwrite(&mut self, footprint: &Footprint, updated: &[VarId], doubt: &Doubt) {
        self.overwrite_as(Kind::ANY, footprint, updated, doubt);
    }

    /// The kind of the write matters only where it is not known which object it goes to.
    pub fn overwrite_as(&mut self, kind: Kind, footprint: &Footprint, updated: &[VarId], doubt: &Doubt) {
        let footprint = &self.with_overlapping(footprint);
        let is_private = |part: &Part| self.program.objects[part.object].is_private;
        let stays_private = !footprint.outside && footprint.parts.iter().all(is_private);
        let may_alias = |shadow: &Shadow| {
            !stays_private
                && kind.may_alias(shadow.kind)
                && footprint.overlaps(&shadow.footprint, &self.points_to.escaped)
        };
        let mut spoiled = self.shadows_where(|shadow| footprint.meets(&shadow.footprint) || may_alias(shadow));
        spoiled.extend(self.variables_within(footprint));
        spoiled.retain(|var| !updated.contains(var));
        self.forget(spoiled, doubt);
        if footprint.outside && kind == Kind::ANY {
            self.forget_all(&self.escaped.clone(), doubt);
        } else if footprint.outside {
            self.forget(self.escaped_where(|read| kind.may_alias(read)), doubt);
        }
    }

    /// Adds the objects that may be the same memory under another name.
    fn with_overlapping(&self, footprint: &Footprint) -> Footprint {
        let may_overlap = |object: &ObjectId| self.program.objects[*object].may_overlap;
        let written: Vec<ObjectId> = footprint.parts.iter().map(|part| part.object).filter(may_overlap).collect();
        let mut wider = footprint.clone();
        if written.is_empty() {
            return wider;
        }
        for other in (0..self.program.objects.len()).filter(may_overlap) {
            if written.iter().any(|&object| object != other) {
                wider.parts.push(Part::whole(other));
            }
        }
        wider
    }

    pub fn overwrite_errno(&mut self) {
        let may_be_errno = |shadow: &Shadow| {
            let fits = shadow.key.offset + shadow.key.size <= ERRNO_SIZE;
            shadow.footprint.outside && shadow.kind.may_be_errno() && fits
        };
        self.forget(self.shadows_where(may_be_errno), &Doubt::Errno);
    }

    /// For a scan: forgets what is known about some of the code base's globals.
    pub fn overwrite_globals(&mut self, is_written: impl Fn(&Object) -> bool, doubt: &Doubt) {
        let mut footprint = Footprint::default();
        for (id, object) in self.program.objects.iter().enumerate() {
            if object.identity.is_some() && is_written(object) {
                footprint.parts.push(Part::whole(id));
            }
        }
        let mut spoiled = self.shadows_where(|shadow| footprint.meets(&shadow.footprint));
        spoiled.extend(self.variables_within(&footprint));
        self.forget(spoiled, doubt);
    }

    /// For a call whose effects the code base shows.
    pub fn overwrite_elsewhere(&mut self, writes: &Writes, doubt: &Doubt) {
        let mut spoiled = self.shadows_where(|shadow| {
            let may_be_global = shadow.footprint.outside && writes.in_globals.may_reach(shadow.kind);
            may_be_global
                || (shadow.footprint.is_open(&self.points_to.escaped) && writes.elsewhere.may_reach(shadow.kind))
        });
        spoiled.extend(self.escaped_where(|read| writes.elsewhere.may_reach(read)));
        self.forget(spoiled, doubt);
        if writes.globals.contains(&ERRNO) {
            self.overwrite_errno();
        }
        self.overwrite_globals(
            |global| global.identity.is_some_and(|identity| writes.globals.contains(&identity)),
            doubt,
        );
    }
}
