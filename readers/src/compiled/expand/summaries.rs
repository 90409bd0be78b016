//! For a scan: the calls that get the effects of their callee in place of its body.

use super::calls::Site;
use super::function_copy::FunctionCopy;
use crate::compiled::code_base::calls::Node;
use crate::compiled::code_base::linked::Linked;
use crate::compiled::program::aliasing::Writes;
use crate::compiled::program::{Effect, End, Operand};
use crate::shared::doubt::Doubt;

impl FunctionCopy<'_, '_, '_> {
    /// `callees` are those that the call may go to. There is at least one.
    pub(super) fn call_summarised(&mut self, linked: &Linked, callees: &[Node], site: &Site, doubt: &Doubt) {
        let Some(effects) = linked.effects_of(callees) else { return };
        // It may not return, so no NO can pass it.
        self.doubt(doubt);
        self.note_called(callees, false);
        if effects.anything {
            self.leave_file(site, None, doubt);
        } else {
            self.expander.assumed.premises.join(&effects.premises);
            self.escape(site.values());
            for &(position, span, kind) in &effects.through {
                let pointer = site.argument(position);
                if pointer != Operand::ZERO {
                    self.effect(Effect::MayWrite { pointer, span, kind, doubt: doubt.clone() });
                }
            }
            if *effects.writes != Writes::default() {
                self.effect(Effect::Elsewhere(effects.writes.clone(), doubt.clone()));
            }
            if effects.may_leave_otherwise {
                self.may_throw_after_anything(site, doubt);
            } else {
                self.may_throw(site, None);
            }
            self.unknown_result(site, doubt);
        }
        if linked.returns.do_all_allocate(callees) {
            self.note_allocated(site);
        }
        if !linked.returns.may_any_return(callees) {
            self.halt();
        }
    }

    fn may_throw_after_anything(&mut self, site: &Site, doubt: &Doubt) {
        let Some(handler) = site.unwind else { return };
        self.fork(|thrown| {
            thrown.effect(Effect::Outside { arguments: site.values().collect(), through: None, doubt: doubt.clone() });
            thrown.finish(End::Goto(handler));
        });
    }

    /// A call through a pointer that can go only to these functions of the code base.
    pub(super) fn call_one_of(&mut self, linked: &Linked, callees: &[Node], site: &Site) {
        self.expander.assumed.premises.closed_pointers = true;
        // Nothing says that a run can pick the one that it likes.
        self.doubt(&Doubt::CallThroughPointer);
        let onward = self.fresh_block();
        let mut others = Vec::new();
        for &node in callees {
            let Some(body) = self.expander.followed_target(node) else {
                others.push(node);
                continue;
            };
            self.fork(|side| {
                side.call_body(body, site);
                side.finish(End::Goto(onward));
            });
        }
        if others.is_empty() {
            self.halt();
        } else {
            self.call_summarised(linked, &others, site, &Doubt::CallThroughPointer);
        }
        self.switch_to(End::Goto(onward), onward);
    }
}
