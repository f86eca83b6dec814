namespace HjbLearn.Symbolic;

/// <summary>
/// A growing set of expressions, each known by its number. Equal subexpressions share a number, and expressions simplify as they
/// are built, which is what keeps derivatives sparse. Operands always come before their users, so no walk needs recursion.
/// </summary>
internal sealed class ExprGraph
{
    private readonly List<Node> _nodes = [];
    private readonly List<bool> _branched = [];
    private readonly Dictionary<Node, int> _numbers = [];

    public ExprGraph()
    {
        Zero = Constant(0);
        One = Constant(1);
    }

    public int Zero { get; }

    public int One { get; }

    public int Count => _nodes.Count;

    public Node this[int number] => _nodes[number];

    public int Constant(double value) => Intern(new Node(Op.Constant, Value: value));

    public int Input(int index) => Intern(new Node(Op.Input, index));

    public int[] Inputs(int first, int count) => [.. Enumerable.Range(first, count).Select(Input)];

    public int Add(int a, int b) => Apply(Op.Add, a, b);

    public int Subtract(int a, int b) => Apply(Op.Subtract, a, b);

    public int Multiply(int a, int b) => Apply(Op.Multiply, a, b);

    public int Divide(int a, int b) => Apply(Op.Divide, a, b);

    public int Negate(int a) => Apply(Op.Negate, a);

    public int Scale(double factor, int a) => Multiply(Constant(factor), a);

    public int Sum(IEnumerable<int> terms) => terms.Aggregate(Zero, Add);

    public int Dot(IEnumerable<int> left, IEnumerable<int> right) => Sum(left.Zip(right, Multiply));

    /// <summary>A product of the chain rule. Where a factor depends on a branch, its zero must beat the other's NaN.</summary>
    public int Chain(int a, int b)
    {
        bool guard = (_branched[a] || _branched[b]) && !IsConstant(a) && !IsConstant(b);
        return Apply(guard ? Op.GuardedMultiply : Op.Multiply, a, b);
    }

    public int Apply(Op op, int a, int b = 0, int c = 0)
    {
        // Unused operands are number 0, which is a constant.
        if (IsConstant(a) && IsConstant(b) && IsConstant(c))
            return Constant(Operations.Evaluate(op, this[a].Value, this[b].Value, this[c].Value));
        if (op is Op.Add or Op.Multiply or Op.GuardedMultiply && (IsConstant(b) || (!IsConstant(a) && b < a)))
            (a, b) = (b, a);
        return Simplify(op, a, b, c) ?? Intern(new Node(op, a, b, c));
    }

    /// <summary>Adds a step of any kind, whose operands are numbers of this graph.</summary>
    public int Apply(Node node) => node switch
    {
        { Table: { } table } when IsConstant(node.A) => Constant(table[this[node.A].Value]),
        { Op: Op.Constant or Op.Input or Op.Entry } => Intern(node),
        _ => Apply(node.Op, node.A, node.B, node.C),
    };

    /// <summary>Adds a user's expressions, however deep, and returns their numbers.</summary>
    public int[] Import(IReadOnlyList<Expr> roots, Func<ExprGraph, int>? time = null)
    {
        var numbers = new Dictionary<Expr, int>();
        var pending = new Stack<Expr>(roots);
        while (pending.TryPeek(out Expr? next))
        {
            Expr[] operands = next.Operands;
            int Number(int position) => position < operands.Length ? numbers[operands[position]] : 0;
            if (Array.Find(operands, operand => !numbers.ContainsKey(operand)) is { } missing)
                pending.Push(missing);
            else if (operands.Length == 0)
                numbers[pending.Pop()] = time is not null && next.Node == Expr.Time.Node ? time(this) : Intern(next.Node);
            else
                numbers[pending.Pop()] = Apply(next.Node with { A = Number(0), B = Number(1), C = Number(2) });
        }

        return [.. roots.Select(root => numbers[root])];
    }

    /// <summary>The way back from <see cref="Import"/>.</summary>
    public Expr[] Export(int[] roots)
    {
        var made = new Expr[Count];
        foreach (int number in Reachable(roots))
        {
            Node node = this[number];
            made[number] = new(node, [.. Enumerable.Range(0, node.Arity).Select(position => made[node.Operand(position)])]);
        }

        return [.. roots.Select(root => made[root])];
    }

    /// <summary>Replays a tape on the given inputs, and returns its outputs. A rewrite may stand in for any step.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="inputs">What stands for each of its inputs.</param>
    /// <param name="rewrite">Builds what stands for an Abs, Min or Max, from the operation and its operands.</param>
    public int[] Inline(Tape tape, int[] inputs, Func<int, Node, int?>? rewrite = null)
    {
        var numbers = new int[tape.Nodes.Length];
        for (int i = 0; i < numbers.Length; i++)
        {
            Node node = tape.Nodes[i].Renumber(numbers);
            numbers[i] = node.Op switch
            {
                Op.Constant => Constant(node.Value),
                Op.Input => inputs[node.A],
                _ => rewrite?.Invoke(i, node) ?? (node.Op == Op.Pivot ? node.A : Apply(node)),
            };
        }

        return [.. tape.Outputs.Select(output => numbers[output])];
    }

    /// <summary>The nodes that the roots need, depth first, so that each value is used soon after it is computed.</summary>
    public List<int> Reachable(IEnumerable<int> roots)
    {
        var order = new List<int>();
        var seen = new bool[Count];
        var pending = new Stack<(int Number, int Position)>();
        foreach (int root in roots)
        {
            Visit(root);
            while (pending.TryPop(out (int Number, int Position) top))
            {
                if (top.Position == this[top.Number].Arity)
                {
                    order.Add(top.Number);
                    continue;
                }

                pending.Push((top.Number, top.Position + 1));
                Visit(this[top.Number].Operand(top.Position));
            }
        }

        return order;

        void Visit(int number)
        {
            if (!seen[number])
                pending.Push((number, 0));
            seen[number] = true;
        }
    }

    /// <summary>The indices of the inputs that the roots depend on.</summary>
    public IEnumerable<int> InputsOf(params IEnumerable<int> roots) =>
        Reachable(roots).Where(number => this[number].Op == Op.Input).Select(number => this[number].A);

    /// <summary>Whether an expression has an Abs, a Min or a Max of some of the inputs.</summary>
    public bool HasKinkIn(int root, Func<int, bool> isMeant) =>
        Reachable([root]).Any(step => Operations.HasKink(this[step].Op) && InputsOf(step).Any(isMeant));

    public Tape ToTape(int inputCount, IReadOnlyList<int> outputs)
    {
        List<int> order = Reachable(outputs);
        var places = new int[Count];
        for (int i = 0; i < order.Count; i++)
            places[order[i]] = i;
        return new Tape(
            inputCount, [.. order.Select(number => this[number].Renumber(places))], [.. outputs.Select(o => places[o])]);
    }

    public Kernel Compile(int inputCount, IReadOnlyList<int> outputs) => TapeCompiler.Compile(ToTape(inputCount, outputs));

    private bool IsConstant(int number) => this[number].Op == Op.Constant;

    private bool IsNegation(int number) => this[number].Op == Op.Negate;

    /// <summary>Identities that cannot lose accuracy. Sums and products arrive with any constant first.</summary>
    private int? Simplify(Op op, int a, int b, int c) => op switch
    {
        Op.Add when a == Zero => b,
        Op.Add when IsNegation(b) => Subtract(a, this[b].A),
        Op.Add when IsNegation(a) => Subtract(b, this[a].A),
        Op.Subtract when b == Zero => a,
        Op.Subtract when a == Zero => Negate(b),
        Op.Subtract when a == b => Zero,
        Op.Subtract when IsNegation(b) => Add(a, this[b].A),
        Op.Negate when IsNegation(a) => this[a].A,
        Op.Multiply or Op.GuardedMultiply when a == Zero => Zero,
        Op.Multiply or Op.GuardedMultiply when a == One => b,
        Op.Multiply when IsConstant(a) && this[a].Value == -1 => Negate(b),
        Op.Multiply when IsNegation(b) => Negate(Multiply(a, this[b].A)),
        Op.Multiply when IsNegation(a) => Negate(Multiply(this[a].A, b)),
        Op.Multiply when IsConstant(a) && this[b].Op == Op.Multiply && IsConstant(this[b].A)
            && double.IsNormal(this[a].Value * this[this[b].A].Value) => Multiply(Multiply(a, this[b].A), this[b].B),
        Op.Divide when b == One => a,
        Op.Divide when a == Zero => Zero,
        Op.Pow when IsConstant(b) && double.IsInteger(this[b].Value) && Math.Abs(this[b].Value) <= int.MaxValue =>
            WholePower(a, (int)this[b].Value),
        Op.Select when b == c => b,
        _ => null,
    };

    /// <summary>Repeated squaring, whose derivatives are right at 0 and for negative bases.</summary>
    private int WholePower(int a, int exponent)
    {
        int power = One;
        for (int rest = Math.Abs(exponent); rest > 0; rest >>= 1, a = Multiply(a, a))
        {
            if ((rest & 1) == 1)
                power = Multiply(power, a);
        }

        return exponent < 0 ? Divide(One, power) : power;
    }

    private int Intern(Node node)
    {
        if (_numbers.TryGetValue(node, out int number))
            return number;
        _branched.Add(node.Op is Op.Min or Op.Max or Op.Select
            || (node.Arity > 0 && node.Op != Op.Entry && _branched[node.A]) || (node.Arity > 1 && _branched[node.B]));
        _nodes.Add(node);
        return _numbers[node] = Count - 1;
    }
}
