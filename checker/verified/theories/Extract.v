(** * The theorem, and the program that is made of its function *)

From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlNatBigInt ExtrOcamlZBigInt.
From Rankcert Require Spec Check.

Theorem check_is_sound : Spec.sound Check.check.
Proof. exact Check.check_is_sound. Qed.

Redirect "assumptions" Print Assumptions check_is_sound.

(** The libraries above make every number one of Zarith's, which cannot overflow. They leave these operations on [nat]
    to count in unary. *)
Extract Inlined Constant Init.Nat.eqb => "Big_int_Z.eq_big_int".
Extract Inlined Constant Init.Nat.leb => "Big_int_Z.le_big_int".
Extract Inlined Constant Init.Nat.ltb => "Big_int_Z.lt_big_int".
Extract Inlined Constant PeanoNat.Nat.eqb => "Big_int_Z.eq_big_int".
Extract Inlined Constant PeanoNat.Nat.leb => "Big_int_Z.le_big_int".
Extract Inlined Constant PeanoNat.Nat.ltb => "Big_int_Z.lt_big_int".
Extract Inlined Constant PeanoNat.Nat.min => "Big_int_Z.min_big_int".
Extract Inlined Constant PeanoNat.Nat.max => "Big_int_Z.max_big_int".
Extract Constant PeanoNat.Nat.compare =>
  "(fun x y -> let s = Big_int_Z.compare_big_int x y in if s = 0 then Eq else if s < 0 then Lt else Gt)".

Extraction "verified.ml" Check.check Check.is_well_formed.
