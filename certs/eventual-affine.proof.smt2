; Over the rationals, every run ends.
; Each disjunct below is a way in which that could fail, so a solver must answer unsat.
(set-info :smt-lib-version 2.6)
(set-logic QF_LRA)
(declare-const x0 Real) ; x
(declare-const x1 Real) ; y
(declare-const |x0'| Real) ; x'
(declare-const |x1'| Real) ; y'
(assert (or false
 ; step 0, transition 0: increase of f
 (and (and (>= (+ x0 1) 0) (>= (+ x0 x1 (* (- 1) |x0'|)) 0) (>= (+ x1 (* (- 1) |x1'|) (- 1)) 0))
  (not (>= (+ x1 (* (- 1) |x1'|) (- 1)) 0)))
 ; step 0, transition 0: decrease of ρ, lower bound of ρ
 (and (and (>= (+ x0 1) 0) (>= (+ x0 x1 (* (- 1) |x0'|)) 0) (>= (+ x1 (* (- 1) |x1'|) (- 1)) 0) (>= (+ (* (- 1) x1) (- 1)) 0))
  (not (and (>= (+ x0 (* (- 1) |x0'|) (- 1)) 0) (>= (+ x0 1) 0))))
 false))
(check-sat)
