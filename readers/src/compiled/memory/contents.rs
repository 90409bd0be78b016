//! What the values that are stored in one object may point to.

use super::cells::WIDEST;
use super::targets::{Extent, Targets};
use crate::compiled::program::Span;
use crate::compiled::text::types::MAX_SIZE;
use std::collections::BTreeMap;

/// The most stores to one object that are told apart by their offset.
const MAX_SLOTS: usize = 512;

/// Stores of one size, somewhere in a span. A size of 0 stands for bytes of any kind.
#[derive(Clone)]
pub struct Slot {
    pub span: Span,
    pub size: i64,
    pub value: Targets,
}

#[derive(Default)]
pub struct Contents {
    /// By offset and size.
    exact: BTreeMap<(i64, i64), Targets>,
    /// One for each size, for the stores whose offset is not known.
    spread: Vec<Slot>,
}

impl Contents {
    pub fn overlapping(&self, span: Span) -> Vec<Slot> {
        let near = self.exact.range((span.start - WIDEST, 0)..(span.end.max(span.start), 0));
        let exact =
            near.map(|(&(offset, size), value)| Slot { span: Span::at(offset, size), size, value: value.clone() });
        exact.chain(self.spread.iter().cloned()).filter(|slot| slot.span.overlaps(span)).collect()
    }

    fn is_exact(&self, span: Span, size: i64) -> bool {
        let has_room = self.exact.len() < MAX_SLOTS || self.exact.contains_key(&(span.start, size));
        span == Span::at(span.start, size) && size <= WIDEST && has_room
    }

    /// Of the slot that such a store goes to.
    pub fn extent(&self, span: Span, size: i64) -> Extent {
        let held = if self.is_exact(span, size) {
            self.exact.get(&(span.start, size))
        } else {
            self.spread.iter().find(|slot| slot.size == size).map(|slot| &slot.value)
        };
        held.map(Targets::extent).unwrap_or_default()
    }

    /// Says whether that was news.
    pub fn put(&mut self, span: Span, size: i64, value: &Targets) -> bool {
        if self.is_exact(span, size) {
            return self.exact.entry((span.start, size)).or_default().join(value);
        }
        let Some(slot) = self.spread.iter_mut().find(|slot| slot.size == size) else {
            let span = Span { start: span.start.max(0), end: span.end.min(MAX_SIZE) };
            self.spread.push(Slot { span, size, value: value.clone() });
            return true;
        };
        let mut is_news = slot.value.join(value);
        // Copies could move a span on for ever, so one that grows takes in all.
        if !slot.span.contains(span) {
            is_news |= slot.span != Span::WHOLE;
            slot.span = Span::WHOLE;
        }
        is_news
    }
}
