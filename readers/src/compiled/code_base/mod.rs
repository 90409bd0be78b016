pub mod effects;
pub mod facts;
mod globals;
pub mod loops;
mod origins;
pub mod place;
