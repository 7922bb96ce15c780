"""Random instances of structured problems, which `leaps generate` does not have.

The sizes make a run of the solver's defaults take about 10 ms on average.
"""

from collections import defaultdict
from itertools import combinations, pairwise, permutations, product
from math import dist
from random import Random

Clause = list[int]


def dimacs(clauses: list[Clause]) -> str:
    variables = max(abs(literal) for clause in clauses for literal in clause)
    lines = (" ".join(map(str, clause)) + " 0\n" for clause in clauses)
    return f"p cnf {variables} {len(clauses)}\n" + "".join(lines)


def at_most_one(variables: Clause) -> list[Clause]:
    return [[-a, -b] for a, b in combinations(variables, 2)]


def latin_square(random: Random, order: int) -> list[list[int]]:
    """Each row is a random matching of the columns with the symbols that they still lack."""
    lacking = [list(range(order)) for _ in range(order)]

    def place(column: int, columns: dict[int, int], tried: set[int]) -> bool:
        for symbol in random.sample(lacking[column], len(lacking[column])):
            if symbol not in tried:
                tried.add(symbol)
                if symbol not in columns or place(columns[symbol], columns, tried):
                    columns[symbol] = column
                    return True
        return False

    rows = []
    for _ in range(order):
        columns: dict[int, int] = {}
        for column in random.sample(range(order), order):
            place(column, columns, set())
        for symbol, column in columns.items():
            lacking[column].remove(symbol)
        rows.append(sorted(columns, key=columns.__getitem__))
    return rows


def quasigroup(random: Random, order: int = 23, holes: int = 10) -> str:
    """Completes a Latin square with so many holes in each row and column, which is satisfiable."""
    square, mask = latin_square(random, order), latin_square(random, order)
    empty = [(r, c) for r, c in product(range(order), repeat=2) if mask[r][c] < holes]
    in_row, in_column = {(r, square[r][c]) for r, c in empty}, {(c, square[r][c]) for r, c in empty}
    options = [
        (r, c, symbol)
        for (r, c), symbol in product(empty, range(order))
        if (r, symbol) in in_row and (c, symbol) in in_column
    ]
    exactly_one: dict[tuple[str, int, int], Clause] = defaultdict(list)
    for variable, (r, c, symbol) in enumerate(options, 1):
        for group in (("cell", r, c), ("row", r, symbol), ("column", c, symbol)):
            exactly_one[group].append(variable)
    clauses = list(exactly_one.values())
    return dimacs(clauses + [apart for group in clauses for apart in at_most_one(group)])


class Circuit:
    def __init__(self, inputs: int) -> None:
        self.variables = inputs
        self.clauses: list[Clause] = []

    def both(self, a: int, b: int) -> int:
        out = self.variables = self.variables + 1
        self.clauses += [[-out, a], [-out, b], [out, -a, -b]]
        return out

    def differ(self, a: int, b: int) -> int:
        out = self.variables = self.variables + 1
        self.clauses += [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]]
        return out

    def add(self, random: Random, addends: list[list[int]]) -> list[int]:
        """Sums with adders that are wired at random. Each list holds the bits of one weight."""
        total: list[int] = []
        carries: list[int] = []
        for addend in addends:
            bits, carries = addend + carries, []
            while len(bits) > 1:
                random.shuffle(bits)
                a, b = bits.pop(), bits.pop()
                low, carry = self.differ(a, b), self.both(a, b)
                if bits:
                    c = bits.pop()
                    low, carry = self.differ(low, c), -self.both(-carry, -self.both(low, c))
                bits.append(low)
                carries.append(carry)
            total += bits
        return total + carries


def miter(random: Random, left: int = 4, right: int = 5) -> str:
    """Asks for an input on which two multipliers differ, which is unsatisfiable."""
    circuit = Circuit(left + right)
    addends: list[list[int]] = [[] for _ in range(left + right)]
    for i, j in product(range(left), range(right)):
        addends[i + j].append(circuit.both(1 + i, 1 + left + j))
    outputs = zip(circuit.add(random, addends), circuit.add(random, addends), strict=True)
    some_bit_differs = [circuit.differ(a, b) for a, b in outputs]
    return dimacs([*circuit.clauses, some_bit_differs])


def subset_sum(random: Random, count: int = 14, bits: int = 13) -> str:
    """Asks which of some numbers add up to a given sum, which is satisfiable."""
    numbers, circuit = [random.randrange(1, 1 << bits) for _ in range(count)], Circuit(count)
    wanted = sum(random.sample(numbers, count // 2))
    addends = [
        [chosen for chosen, number in enumerate(numbers, 1) if number >> weight & 1]
        for weight in range(bits + count.bit_length())
    ]
    # A bit that is always false keeps every weight in the sum.
    zero = circuit.both(1, -1)
    total = circuit.add(random, [addend or [zero] for addend in addends])
    is_wanted = [[bit if wanted >> weight & 1 else -bit] for weight, bit in enumerate(total)]
    return dimacs(circuit.clauses + is_wanted)


def colouring(random: Random, vertices: int = 190, edges: int = 438, colours: int = 3) -> str:
    """Colours a random graph that has about as many edges as the colours allow."""
    pairs = random.sample(list(combinations(range(vertices), 2)), edges)
    has = [[1 + vertex * colours + it for it in range(colours)] for vertex in range(vertices)]
    return dimacs(has + [[-has[a][it], -has[b][it]] for a, b in pairs for it in range(colours)])


def clique(random: Random, vertices: int = 34, size: int = 8) -> str:
    """Asks for a clique in a graph that has half of all edges, which is mostly unsatisfiable."""
    is_at = [[1 + place * vertices + it for it in range(vertices)] for place in range(size)]
    edges = {pair for pair in combinations(range(vertices), 2) if random.random() < 0.5}
    apart = [
        [-earlier[a], -later[b]]
        for earlier, later in pairwise(is_at)
        for a, b in product(range(vertices), repeat=2)
        if a >= b
    ]
    joined = [
        [-earlier[a], -later[b]]
        for earlier, later in combinations(is_at, 2)
        for a, b in combinations(range(vertices), 2)
        if (a, b) not in edges
    ]
    return dimacs(is_at + apart + joined)


def dominating_set(random: Random, vertices: int = 32, most: int = 8) -> str:
    """Asks for so many vertices of a cubic graph that all others are next to one of them."""
    near = {vertex: [vertex] for vertex in range(1, vertices + 1)}
    for a, b in cubic_graph(random, vertices):
        near[a].append(b)
        near[b].append(a)

    def at_least(count: int, among: int) -> int:
        return vertices + (among - 1) * (most + 1) + count

    clauses = [*near.values(), [-at_least(most + 1, vertices)]]
    for vertex in near:
        clauses.append([-vertex, at_least(1, vertex)])
        for count in range(1, most + 2) if vertex > 1 else []:
            clauses.append([-at_least(count, vertex - 1), at_least(count, vertex)])
            if count <= most:
                clauses.append([-vertex, -at_least(count, vertex - 1), at_least(count + 1, vertex)])
    return dimacs(clauses)


def van_der_waerden(random: Random, length: int = 50, terms: int = 5) -> str:
    """Asks for two colours of the numbers that leave no long arithmetic progression in one."""
    names = random.sample(range(1, length + 1), length)

    def progressions(count: int) -> list[Clause]:
        steps = product(range(length), range(1, length))
        fitting = [(start, step) for start, step in steps if start + (count - 1) * step < length]
        return [names[start : start + count * step : step] for start, step in fitting]

    short = [[-name for name in each] for each in progressions(4) if random.random() < 0.98]
    return dimacs(progressions(terms) + short)


def chessboard(random: Random, rows: int = 9, columns: int = 10) -> str:
    """Asks for dominoes that cover a board which lacks two squares of one colour."""
    squares = list(product(range(rows), range(columns)))
    gone = random.sample([square for square in squares if sum(square) % 2], 2)
    covering: dict[tuple[int, int], Clause] = {it: [] for it in squares if it not in gone}
    places = [(a, b) for a, b in combinations(covering, 2) if dist(a, b) == 1]
    for domino, place in enumerate(random.sample(places, len(places)), start=1):
        for square in place:
            covering[square].append(domino)
    apart = [clause for dominoes in covering.values() for clause in at_most_one(dominoes)]
    return dimacs([*covering.values(), *apart])


def cubic_graph(random: Random, size: int) -> list[tuple[int, int]]:
    """Pairs the ends of the edges at random, until there is no loop and no double edge."""
    ends = list(range(1, size + 1)) * 3
    while True:
        random.shuffle(ends)
        edges = {(min(pair), max(pair)) for pair in zip(ends[::2], ends[1::2], strict=True)}
        if 2 * len(edges) == len(ends) and all(a != b for a, b in edges):
            return sorted(edges)


def rule(head: list[int], body: list[int], choice: bool = False) -> str:
    return " ".join(map(str, [1, int(choice), len(head), *head, 0, len(body), *body]))


def hamiltonian(random: Random, size: int = 84) -> str:
    """Asks for a Hamiltonian cycle in a cubic graph, in clasp's ground format, aspif.

    Atom v says that the cycle reaches vertex v, and each later atom that it uses one arc.
    """
    edges = cubic_graph(random, size)
    arcs = dict(enumerate(edges + [(b, a) for a, b in edges], start=size + 1))
    lines = ["asp 1 0 0", rule(list(arcs), [], choice=True)]
    lines += (rule([b], [atom] if a == 1 else [atom, a]) for atom, (a, b) in arcs.items())
    lines += (rule([], [-vertex]) for vertex in range(1, size + 1))
    for vertex, side in product(range(1, size + 1), (0, 1)):
        touching = [atom for atom, arc in arcs.items() if arc[side] == vertex]
        lines += (rule([], list(pair)) for pair in combinations(touching, 2))
    return "\n".join([*lines, "0\n"])


def normal_program(random: Random, atoms: int = 28, rules: int = 330) -> str:
    """Asks for an answer set of random rules, which have loops through their positive atoms."""
    lines = ["asp 1 0 0"]
    for _ in range(rules):
        head, needed, *absent = random.sample(range(1, atoms + 1), 5)
        body = [-atom for atom in absent] + ([needed] if random.random() < 0.7 else [])
        lines.append(rule([head], body))
    return "\n".join([*lines, "0\n"])


def queens(random: Random, size: int = 26, open_share: float = 0.22) -> str:
    """Asks for queens that do not attack each other, on a board with few open squares, in aspif."""
    squares = [it for it in product(range(size), repeat=2) if random.random() < open_share]
    atoms = dict(enumerate(squares, start=1))
    lines = ["asp 1 0 0", rule(list(atoms), [], choice=True)]
    for row in range(size):
        lines.append(rule([], [-atom for atom, square in atoms.items() if square[0] == row]))
    for (first, (a, b)), (second, (c, d)) in combinations(atoms.items(), 2):
        if a == c or b == d or abs(a - c) == abs(b - d):
            lines.append(rule([], [first, second]))
    return "\n".join([*lines, "0\n"])


def ordering(random: Random, size: int = 15, degree: int = 7) -> str:
    """Asks for an order in which each element has a smaller neighbour, which is unsatisfiable."""
    pairs = list(permutations(range(size), 2))
    below = {pair: at for at, pair in enumerate(random.sample(pairs, len(pairs)), start=1)}
    clauses = [[-below[a, b], -below[b, a]] for a, b in combinations(range(size), 2)]
    for a, b, c in permutations(range(size), 3):
        clauses.append([-below[a, b], -below[b, c], below[a, c]])
    for b in range(size):
        neighbours = random.sample([a for a in range(size) if a != b], degree)
        clauses.append([below[a, b] for a in neighbours])
    return dimacs(clauses)


def exact_cover(random: Random, elements: int = 48, subsets: int = 160, size: int = 5) -> str:
    """Asks for subsets that hold each element once. No number of them has the right size."""
    holders: dict[int, Clause] = defaultdict(list)
    for subset in range(1, subsets + 1):
        for element in random.sample(range(elements), size):
            holders[element].append(subset)
    clauses = list(holders.values())
    return dimacs(clauses + [apart for clause in clauses for apart in at_most_one(clause)])


def kernel(random: Random, vertices: int = 105, degree: int = 8) -> str:
    """Asks for an independent set of a directed graph that all other vertices point to, in aspif."""
    everyone = range(1, vertices + 1)
    lines = ["asp 1 0 0"]
    for vertex in everyone:
        targets = random.sample([other for other in everyone if other != vertex], degree)
        lines.append(rule([vertex], [-target for target in targets]))
    return "\n".join([*lines, "0\n"])


def isomorphism(random: Random, size: int = 28) -> str:
    """Asks for a map of one cubic graph onto another, which is mostly unsatisfiable."""
    vertices = range(1, size + 1)
    image = {pair: at for at, pair in enumerate(product(vertices, repeat=2), start=1)}
    groups = [[image[a, b] for b in vertices] for a in vertices]
    groups += [[image[a, b] for a in vertices] for b in vertices]
    clauses = groups + [apart for group in groups for apart in at_most_one(group)]
    near: dict[int, list[int]] = defaultdict(list)
    for a, b in cubic_graph(random, size):
        near[a].append(b)
        near[b].append(a)
    for (a, b), onto in product(cubic_graph(random, size), vertices):
        clauses.append([-image[a, onto], *(image[b, other] for other in near[onto])])
    return dimacs(clauses)


def open_shop(random: Random, size: int = 6, longest: int = 15) -> str:
    """Asks for a schedule in which each job visits each machine, as short as the busiest allows."""
    lengths = {task: random.randint(1, longest) for task in product(range(size), repeat=2)}
    loads = product((0, 1), range(size))
    end = max(sum(lengths[task] for task in lengths if task[side] == at) for side, at in loads)
    starts_by = {key: at for at, key in enumerate(product(lengths, range(end)), start=1)}
    clauses = [[starts_by[task, end - length]] for task, length in lengths.items()]
    for task, time in product(lengths, range(1, end)):
        clauses.append([-starts_by[task, time - 1], starts_by[task, time]])
    clashes = [(a, b) for a, b in combinations(lengths, 2) if a[0] == b[0] or a[1] == b[1]]
    for order, (a, b) in enumerate(clashes, start=len(starts_by) + 1):
        for (is_first, first, second), time in product(((order, a, b), (-order, b, a)), range(end)):
            earlier = [starts_by[first, time - lengths[first]]] if time >= lengths[first] else []
            clauses.append([-is_first, -starts_by[second, time], *earlier])
    return dimacs(clauses)


def backbone(random: Random, size: int = 26, most: int = 12) -> str:
    """Asks for few connected vertices of a cubic graph that all others are next to, in aspif.

    Atom v says that vertex v is chosen, and atom size + v that chosen vertices join it to the first,
    which must be among them.
    """
    vertices, edges = list(range(1, size + 1)), cubic_graph(random, size)
    arcs = edges + [(b, a) for a, b in edges]
    lines = ["asp 1 0 0", rule(vertices, [], choice=True), rule([size + 1], [1])]
    lines += (rule([size + b], [size + a, b]) for a, b in arcs)
    for vertex in vertices:
        lines.append(rule([], [vertex, -size - vertex]))
        lines.append(rule([], [-vertex, *(-b for a, b in arcs if a == vertex)]))
    lines.append(f"1 0 0 1 {most + 1} {size} " + " ".join(f"{vertex} 1" for vertex in vertices))
    return "\n".join([*lines, "0\n"])
