// Times the Parma Polyhedra Library's Podelski-Rybalchenko search for an affine ranking function.
//
// Standard input has one loop a line: the number of variables, the number of rows, and for each row its relation
// (>= or =), the coefficients of x' and of x, and its constant. For each loop it prints whether a function was found
// and the least seconds for one search over several batches. The polyhedron is built outside the timed part.

#include <ppl.hh>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <string>

namespace ppl = Parma_Polyhedra_Library;

namespace {

constexpr int batches = 7;
constexpr int searches_per_batch = 200;

ppl::C_Polyhedron read_loop(ppl::dimension_type variables, int rows) {
    ppl::C_Polyhedron loop(2 * variables);
    for (int row = 0; row < rows; ++row) {
        std::string relation;
        std::cin >> relation;
        ppl::Linear_Expression form;
        mpz_class number;
        for (ppl::dimension_type column = 0; column < 2 * variables; ++column) {
            std::cin >> number;
            form += number * ppl::Variable(column);
        }
        std::cin >> number;
        form += number;
        loop.add_constraint(relation == "=" ? form == 0 : form >= 0);
    }
    return loop;
}

}  // namespace

int main() {
    ppl::dimension_type variables = 0;
    int rows = 0;
    while (std::cin >> variables >> rows) {
        const ppl::C_Polyhedron loop = read_loop(variables, rows);
        bool found = false;
        double least = 1e9;
        for (int batch = 0; batch < batches; ++batch) {
            const auto start = std::chrono::steady_clock::now();
            for (int search = 0; search < searches_per_batch; ++search) {
                ppl::Generator function = ppl::point();
                found = ppl::one_affine_ranking_function_PR(loop, function);
            }
            const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
            least = std::min(least, spent.count() / searches_per_batch);
        }
        std::cout << found << ' ' << least << '\n';
    }
    return 0;
}
