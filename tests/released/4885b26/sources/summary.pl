p(X) :- {X >= 0}, down(X, Y), p(Y).
down(X, Y) :- {X =< 0, Y = X - 1}.
down(X, Y) :- {X > 0, Z = X - 1}, down(Z, Y).
