//! The fields that hold pointers, and the writes that may change them. A *link* is such a field that a loop follows.

use std::sync::Arc;

/// C++ keeps the virtual functions of each class in a table. Their places in it count as fields of this.
pub const VIRTUAL_TABLE: &str = "vtable";

/// The nodes of the GNU C++ library's `map` and `set`, and those of its `list`, `forward_list` and hash tables.
const TREE_NODE: &str = "struct.std::_Rb_tree_node_base";
const LIST_NODES: &[&str] = &[
    "struct.std::__detail::_List_node_base",
    "struct.std::_Fwd_list_node_base",
    "struct.std::__detail::_Hash_node_base",
];

/// A member of a structure. All that lies within a union counts as one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Field {
    /// As LLVM calls the structure, without the number that tells namesakes apart.
    pub owner: Arc<str>,
    pub offset: i64,
    /// Whether it stands for the elements of the array that the member points to.
    pub is_elements: bool,
}

/// What a write may go to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Written {
    Field(Field),
    /// The field at this offset of any structure, where the build lets a pointer be used with several types.
    AtOffset(i64),
    /// Any part of a structure with this name.
    Whole(Arc<str>),
    /// Any part of what the pointer in a field leads to.
    Behind(Field),
    /// An element of an array of pointers.
    Element,
}

impl Field {
    pub fn new(owner: &str, offset: i64) -> Self {
        Self { owner: without_number(owner).into(), offset, is_elements: false }
    }

    /// The step of an iterator through a tree. No member holds it, so it has an offset that none has.
    pub fn of_tree_order(is_forward: bool) -> Self {
        Self::new(TREE_NODE, if is_forward { -1 } else { -2 })
    }

    /// Whether the C++ library promises that following it leads to the end of a container.
    pub fn is_promised(&self) -> bool {
        self.is_tree_order() || (LIST_NODES.contains(&&*self.owner) && !self.is_elements)
    }

    fn is_tree_order(&self) -> bool {
        self.offset < 0 && &*self.owner == TREE_NODE
    }

    /// The member itself.
    pub fn member(&self) -> Self {
        Self { is_elements: false, ..self.clone() }
    }
}

/// Clang calls the second structure that has no name `struct.anon.0`, and one without its padding `class.Job.base`.
pub fn without_number(owner: &str) -> &str {
    let owner = owner.strip_suffix(".base").unwrap_or(owner);
    match owner.rsplit_once('.') {
        Some((name, number)) if number.bytes().all(|byte| byte.is_ascii_digit()) => name,
        _ => owner,
    }
}

impl Written {
    pub fn may_change(&self, link: &Field) -> bool {
        match self {
            Self::Field(field) if link.is_tree_order() => field.owner == link.owner,
            // C++ demands that a node of its library is used with its own type.
            Self::AtOffset(_) if link.is_promised() => false,
            Self::Field(field) => field == link || (field.is_elements && link.is_elements),
            Self::AtOffset(offset) => *offset == link.offset && !link.is_elements,
            Self::Whole(owner) => *owner == link.owner,
            Self::Behind(field) => field.member() == link.member(),
            Self::Element => link.is_elements,
        }
    }
}
