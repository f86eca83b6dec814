using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HjbLearn.Symbolic;

/// <summary>
/// Runs a tape at many points at once, one in each SIMD lane. Sines and cosines are good to only 1e-7, so this serves searches
/// and not results. For one thread.
/// </summary>
/// <remarks>Each input and each step has a row with an entry for each point, and a step is one loop along its row.</remarks>
internal sealed unsafe class TapeBatch
{
    /// <summary>Enough points to hide the choice of each step's loop, and few enough for the rows to stay in the cache.</summary>
    public const int Points = 64;

    private readonly double[] _rows;
    private readonly (Op Op, int A, int B, int C, int Result, Constants? Table)[] _steps;
    private readonly int[] _outputs;

    public TapeBatch(Tape tape)
    {
        int Row(int step) => Points * (tape.Nodes[step].Op == Op.Input ? tape.Nodes[step].A : tape.InputCount + step);
        _rows = new double[Points * (tape.InputCount + tape.Nodes.Length)];
        List<(Op, int, int, int, int, Constants?)> steps = [];
        foreach ((int step, Node node) in tape.Nodes.Index())
        {
            int Operand(int position) => position < node.Arity ? Row(node.Operand(position)) : 0;
            if (node.Op == Op.Constant)
                _rows.AsSpan(Row(step), Points).Fill(node.Value);
            else if (node.Op != Op.Input)
                steps.Add((node.Op, Operand(0), Operand(1), Operand(2), Row(step), node.Table));
            else if (tape.Outputs.Contains(step))
                steps.Add((node.Op, Row(step), 0, 0, Points * (tape.InputCount + step), null));
        }

        (_steps, _outputs) = ([.. steps], [.. tape.Outputs.Select(step => Points * (tape.InputCount + step))]);
    }

    /// <summary>One input at each point. It is 0 until it is written, and a run leaves it alone.</summary>
    public Span<double> Input(int index) => _rows.AsSpan(index * Points, Points);

    /// <summary>One output at each point. It shares no memory with an input.</summary>
    public ReadOnlySpan<double> Output(int index) => _rows.AsSpan(_outputs[index], Points);

    /// <summary>Evaluates the first so many points.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int count)
    {
        nint vectors = (count + Vector<double>.Count - 1) / Vector<double>.Count;
        fixed (double* rows = &MemoryMarshal.GetArrayDataReference(_rows))
        {
            foreach ((Op op, int first, int second, int third, int row, Constants? table) in _steps)
            {
                Vector<double>* a = (Vector<double>*)(rows + first), b = (Vector<double>*)(rows + second);
                var result = (Vector<double>*)(rows + row);
                switch (op)
                {
                    case Op.Input:
                        for (nint i = 0; i < vectors; i++)
                            result[i] = a[i];
                        break;
                    case Op.Add:
                        for (nint i = 0; i < vectors; i++)
                            result[i] = a[i] + b[i];
                        break;
                    case Op.Subtract:
                        for (nint i = 0; i < vectors; i++)
                            result[i] = a[i] - b[i];
                        break;
                    case Op.Multiply:
                        for (nint i = 0; i < vectors; i++)
                            result[i] = a[i] * b[i];
                        break;
                    case Op.Divide:
                        for (nint i = 0; i < vectors; i++)
                            result[i] = a[i] / b[i];
                        break;
                    case Op.Negate:
                        for (nint i = 0; i < vectors; i++)
                            result[i] = -a[i];
                        break;
                    case Op.Sin or Op.Cos:
                        Sines(a, op == Op.Cos ? 0.5 : 0, result, vectors);
                        break;
                    case Op.Entry:
                        for (int i = 0; i < count; i++)
                            rows[row + i] = table![rows[first + i]];
                        break;
                    default:
                        for (int i = 0; i < count; i++)
                            rows[row + i] = Operations.Evaluate(op, rows[first + i], rows[second + i], rows[third + i]);
                        break;
                }
            }
        }
    }

    /// <summary>sin(x + π · shift) = (-1)ᵏ sin r, where k half turns leave |r| ≤ π/2, by Taylor's series up to r¹¹.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Sines(Vector<double>* angles, double shift, Vector<double>* result, nint vectors)
    {
        // Adding this rounds to a whole number, and leaves that in the lowest bits.
        Vector<double> rounder = new(3L << 51), offset = new(shift);
        for (nint i = 0; i < vectors; i++)
        {
            Vector<double> halfTurns = Vector.MultiplyAddEstimate(angles[i], new(1 / Math.PI), offset), k = halfTurns + rounder;
            Vector<double> r = (halfTurns - (k - rounder)) * Math.PI, square = r * r;
            Vector<double> sum = Vector.MultiplyAddEstimate(square, new(-1.0 / 39_916_800), new(1.0 / 362_880));
            sum = Vector.MultiplyAddEstimate(square, sum, new(-1.0 / 5040));
            sum = Vector.MultiplyAddEstimate(square, sum, new(1.0 / 120));
            sum = Vector.MultiplyAddEstimate(square, sum, new(-1.0 / 6));
            result[i] = Vector.MultiplyAddEstimate(r * square, sum, r) ^ (k << 63);
        }
    }
}
