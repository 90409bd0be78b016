//! Declarations: types, scopes and initial values.

use super::extensions::HARMLESS;
use super::typing::fits_int;
use super::{Builder, unsupported};
use crate::forms::{Form, Rational, Var};
use crate::shared::source_loops::Declared;
use crate::shared::{Read, fail};
use lang_c::ast::{
    Declaration, DeclarationSpecifier, Declarator, DeclaratorKind, DerivedDeclarator, EnumType, Expression, Extension,
    Initializer, SpecifierQualifier, StorageClassSpecifier, TypeName, TypeQualifier, TypeSpecifier,
};
use lang_c::span::Node;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    /// `int`, and enumerations that have a negative constant.
    Integer,
    /// `long` and `long long`.
    Long,
    /// Any other enumeration, which compilers make unsigned.
    Enumeration,
    /// `_Bool`, which holds 0 or 1.
    Bool,
    Void,
    /// Names what is not modelled.
    Other(&'static str),
}

#[derive(Clone, Debug)]
pub enum Binding {
    Variable(u32, Type),
    Constant(Rational),
    Type(Type),
    Function,
    /// A variable that may be declared but not used.
    Unusable(&'static str),
}

/// The file's scope, and then the blocks of the current call.
pub struct Scopes<'a> {
    stack: Vec<FxHashMap<&'a str, Bound>>,
}

struct Bound {
    binding: Binding,
    /// If annotations can use the name: its position among the declarations of that name.
    record: Option<usize>,
}

impl Default for Scopes<'_> {
    fn default() -> Self {
        Self { stack: vec![FxHashMap::default()] }
    }
}

impl<'a> Scopes<'a> {
    pub fn get(&self, name: &str) -> Option<&Binding> {
        self.stack.iter().rev().find_map(|scope| scope.get(name)).map(|bound| &bound.binding)
    }

    pub fn open(&mut self) {
        self.stack.push(FxHashMap::default());
    }

    /// Takes the caller's blocks out of sight.
    pub fn hide(&mut self) -> Self {
        Self { stack: self.stack.split_off(1) }
    }

    pub fn restore(&mut self, hidden: Self) {
        self.stack.extend(hidden.stack);
    }
}

/// The name that a declarator declares, if any.
pub fn declared_name(declarator: &Declarator) -> Option<&str> {
    match &declarator.kind.node {
        DeclaratorKind::Abstract => None,
        DeclaratorKind::Identifier(identifier) => Some(&identifier.node.name),
        DeclaratorKind::Declarator(inner) => declared_name(&inner.node),
    }
}

/// The type that a declarator gives, or the result type if it declares a function; and whether it does.
pub fn derive(base: Type, declarator: &Declarator) -> (Type, bool) {
    let (mut result, mut function) = (base, false);
    for derived in &declarator.derived {
        match derived.node {
            DerivedDeclarator::Function(_) | DerivedDeclarator::KRFunction(_) => function = true,
            DerivedDeclarator::Array(_) => result = Type::Other("an array"),
            DerivedDeclarator::Pointer(_) | DerivedDeclarator::Block(_) => result = Type::Other("a pointer"),
        }
    }
    match &declarator.kind.node {
        DeclaratorKind::Declarator(inner) if !inner.node.derived.is_empty() => derive(result, &inner.node),
        DeclaratorKind::Declarator(inner) => {
            let (result, inner_function) = derive(result, &inner.node);
            (result, function || inner_function)
        }
        _ => (result, function),
    }
}

/// Refuses an attribute that changes what it stands on, and a name in assembly. `weak` is judged once all is read.
pub fn harmless(extensions: &[Node<Extension>]) -> Read<()> {
    extensions.iter().try_for_each(|extension| match &extension.node {
        Extension::Attribute(attribute) if HARMLESS.contains(&attribute.name.node.trim_matches('_')) => Ok(()),
        Extension::Attribute(attribute) if attribute.name.node.trim_matches('_') == "weak" => Ok(()),
        Extension::Attribute(attribute) => {
            unsupported(extension.span.start, &format!("the attribute `{}`", attribute.name.node.trim_matches('_')))
        }
        _ => unsupported(extension.span.start, "a name in assembly"),
    })
}

impl<'a> Builder<'a> {
    pub fn bind(&mut self, name: &'a str, binding: Binding) {
        let value = match &binding {
            Binding::Variable(var, _) => Some(Form::from(Var::Now(*var))),
            Binding::Constant(value) => Some(value.clone().into()),
            _ => None,
        };
        let record = value.map(|value| {
            let (call, loops) = (self.calls.last().map_or(0, |call| call.id), self.loops.list.len()..usize::MAX);
            let records = self.loops.declared.entry(name.into()).or_default();
            records.push(Declared { value, call, loops });
            records.len() - 1
        });
        if let Some(scope) = self.scopes.stack.last_mut() {
            scope.insert(name, Bound { binding, record });
        }
    }

    /// The local variables that are in scope, in ascending order.
    pub fn locals(&self) -> Read<Vec<u32>> {
        let bindings = self.scopes.stack[1..].iter().flat_map(FxHashMap::values);
        let mut locals: Vec<u32> = bindings
            .filter_map(|bound| if let Binding::Variable(var, _) = bound.binding { Some(var) } else { None })
            .collect();
        self.system.budget.spend(locals.len())?;
        locals.sort_unstable();
        Ok(locals)
    }

    pub fn close_scope(&mut self) {
        for (name, Bound { record, .. }) in self.scopes.stack.pop().unwrap_or_default() {
            if let Some((records, record)) = self.loops.declared.get_mut(name).zip(record) {
                records[record].loops.end = self.loops.list.len();
            }
        }
    }

    /// Adds a variable to the current scope.
    pub fn declare(&mut self, name: &'a str, kind: Type, offset: usize) -> Read<u32> {
        match kind {
            Type::Other(what) => return unsupported(offset, &format!("`{name}`, {what},")),
            Type::Void => return fail(offset, format!("`{name}` has no type")),
            _ => {}
        }
        let var = self.system.add_variable(name, offset)?;
        self.bind(name, Binding::Variable(var, kind));
        Ok(var)
    }

    pub fn base_type(&mut self, specifiers: &'a [Node<DeclarationSpecifier>]) -> Read<Type> {
        specifiers.iter().try_fold(Type::Integer, |kind, specifier| match &specifier.node {
            DeclarationSpecifier::TypeSpecifier(specifier) => self.specify(kind, &specifier.node),
            DeclarationSpecifier::TypeQualifier(qualifier) if qualifier.node == TypeQualifier::Volatile => {
                Ok(Type::Other("a volatile value"))
            }
            DeclarationSpecifier::Extension(extensions) => harmless(extensions).map(|()| kind),
            _ => Ok(kind),
        })
    }

    pub fn named_type(&mut self, name: &'a TypeName) -> Read<Type> {
        let base = name.specifiers.iter().try_fold(Type::Integer, |kind, specifier| match &specifier.node {
            SpecifierQualifier::TypeSpecifier(specifier) => self.specify(kind, &specifier.node),
            SpecifierQualifier::Extension(extensions) => harmless(extensions).map(|()| kind),
            SpecifierQualifier::TypeQualifier(_) => Ok(kind),
        })?;
        Ok(name.declarator.as_ref().map_or(base, |declarator| derive(base, &declarator.node).0))
    }

    fn specify(&mut self, so_far: Type, specifier: &'a TypeSpecifier) -> Read<Type> {
        let kind = match specifier {
            TypeSpecifier::Int | TypeSpecifier::Signed => return Ok(so_far),
            TypeSpecifier::Long => Type::Long,
            TypeSpecifier::Void => Type::Void,
            TypeSpecifier::Bool => Type::Bool,
            TypeSpecifier::Unsigned => Type::Other("an `unsigned` value"),
            TypeSpecifier::Char => Type::Other("a `char`"),
            TypeSpecifier::Short => Type::Other("a `short`"),
            TypeSpecifier::Float | TypeSpecifier::Double | TypeSpecifier::Complex | TypeSpecifier::TS18661Float(_) => {
                Type::Other("a floating-point value (`float` or `double`)")
            }
            TypeSpecifier::Struct(_) => Type::Other("a `struct` or `union`"),
            TypeSpecifier::Atomic(_) | TypeSpecifier::TypeOf(_) => Type::Other("a value of a computed type"),
            TypeSpecifier::Enum(enumeration) => self.enumerate(&enumeration.node)?,
            TypeSpecifier::TypedefName(name) => match self.scopes.get(&name.node.name) {
                Some(Binding::Type(kind)) => *kind,
                _ => Type::Other("a value of an unknown type"),
            },
        };
        Ok(if matches!(so_far, Type::Other(_)) { so_far } else { kind })
    }

    fn enumerate(&mut self, enumeration: &'a EnumType) -> Read<Type> {
        let (mut value, mut is_signed) = (Rational::ZERO, false);
        for enumerator in &enumeration.enumerators {
            if let Some(expression) = &enumerator.node.expression {
                value = self.constant(expression)?;
            }
            if !fits_int(&value) {
                return unsupported(enumerator.span.start, "a constant of an enumeration that is no `int`");
            }
            self.bind(&enumerator.node.identifier.node.name, Binding::Constant(value.clone()));
            (is_signed, value) = (is_signed || value.is_negative(), &value + &Rational::ONE);
        }
        if let Some(tag) = &enumeration.identifier {
            let known = self.signed_tags.entry(&tag.node.name).or_insert(is_signed);
            *known &= is_signed || enumeration.enumerators.is_empty();
            is_signed = *known;
        }
        Ok(if is_signed { Type::Integer } else { Type::Enumeration })
    }

    pub fn declaration(&mut self, declaration: &'a Node<Declaration>) -> Read<()> {
        let Declaration { specifiers, declarators } = &declaration.node;
        let base = self.base_type(specifiers)?;
        let has = |class: StorageClassSpecifier| {
            specifiers.iter().any(
                |specifier| matches!(&specifier.node, DeclarationSpecifier::StorageClass(own) if own.node == class),
            )
        };
        for item in declarators {
            let (declarator, offset) = (&item.node.declarator.node, item.span.start);
            let Some(name) = declared_name(declarator) else { continue };
            let (kind, is_function) = derive(base, declarator);
            // Headers rename functions, which matters only if those are used.
            let (labels, attributes): (Vec<_>, Vec<_>) = declarator
                .extensions
                .iter()
                .cloned()
                .partition(|extension| is_function && matches!(extension.node, Extension::AsmLabel(_)));
            harmless(&attributes)?;
            let is_narrow_input = is_function
                && name.starts_with("__VERIFIER_nondet")
                && matches!(kind, Type::Other(_) | Type::Enumeration);
            self.altered.extend((!labels.is_empty() || is_narrow_input).then_some(name));
            let initializer = match item.node.initializer.as_ref().map(|initializer| &initializer.node) {
                Some(Initializer::Expression(expression)) => Some(&**expression),
                Some(Initializer::List(_)) if !matches!(kind, Type::Other(_)) => {
                    return unsupported(offset, "a list in braces");
                }
                _ => None,
            };
            match kind {
                _ if has(StorageClassSpecifier::Typedef) => {
                    self.constant_types.extend(self.is_constant(specifiers).then_some(name));
                    self.bind(name, Binding::Type(if is_function { Type::Other("a function type") } else { kind }));
                }
                _ if is_function => self.bind(name, Binding::Function),
                Type::Other(what) if self.calls.is_empty() => self.bind(name, Binding::Unusable(what)),
                _ if self.calls.is_empty() => {
                    self.global(name, kind, initializer, has(StorageClassSpecifier::Extern), offset)?;
                    self.constants.extend(self.is_constant(specifiers).then_some((name, offset)));
                }
                _ if has(StorageClassSpecifier::Extern) => return unsupported(offset, "`extern` on a local variable"),
                _ if has(StorageClassSpecifier::Static) => self.static_local(name, kind, initializer, offset)?,
                _ => self.local(name, kind, initializer, offset)?,
            }
        }
        Ok(())
    }

    fn is_constant(&self, specifiers: &[Node<DeclarationSpecifier>]) -> bool {
        specifiers.iter().any(|specifier| match &specifier.node {
            DeclarationSpecifier::TypeQualifier(qualifier) => qualifier.node == TypeQualifier::Const,
            DeclarationSpecifier::TypeSpecifier(Node { node: TypeSpecifier::TypedefName(name), .. }) => {
                self.constant_types.contains(name.node.name.as_str())
            }
            _ => false,
        })
    }

    /// A global starts at zero, unless another file defines it.
    fn global(
        &mut self,
        name: &'a str,
        kind: Type,
        initializer: Option<&'a Node<Expression>>,
        external: bool,
        offset: usize,
    ) -> Read<()> {
        let var = match self.scopes.get(name) {
            Some(Binding::Variable(var, _)) => *var,
            _ if kind == Type::Bool && external => return unsupported(offset, "an `extern` `_Bool`"),
            _ => self.declare(name, kind, offset)?,
        };
        self.ranges.has_long_value |= external && kind == Type::Long;
        if initializer.is_some() || !(external || self.initial.contains_key(&var)) {
            self.initialise(var, kind, initializer)?;
        }
        Ok(())
    }

    fn initialise(&mut self, var: u32, kind: Type, initializer: Option<&'a Node<Expression>>) -> Read<()> {
        let value = initializer.map_or(Ok(Rational::ZERO), |expression| self.constant(expression))?;
        initializer.map_or(Ok(()), |expression| self.check_conversion(expression, &value.clone().into(), kind))?;
        self.initial.insert(var, if kind == Type::Bool && !value.is_zero() { Rational::ONE } else { value });
        Ok(())
    }

    /// All inlined copies of a function share its static variables.
    fn static_local(
        &mut self,
        name: &'a str,
        kind: Type,
        initializer: Option<&'a Node<Expression>>,
        offset: usize,
    ) -> Read<()> {
        if let Some(known) = self.statics.get(&offset).cloned() {
            self.bind(name, known);
            return Ok(());
        }
        let var = self.declare(name, kind, offset)?;
        self.statics.insert(offset, Binding::Variable(var, kind));
        self.initialise(var, kind, initializer)
    }

    /// A local without an initializer takes any value, each time that its declaration is reached.
    fn local(
        &mut self,
        name: &'a str,
        kind: Type,
        initializer: Option<&'a Node<Expression>>,
        offset: usize,
    ) -> Read<()> {
        let var = self.declare(name, kind, offset)?;
        let value = match initializer {
            Some(expression) => self.converted(expression, kind)?,
            None => self.arbitrary(kind),
        };
        self.assign(vec![(var, value)], offset)
    }
}
