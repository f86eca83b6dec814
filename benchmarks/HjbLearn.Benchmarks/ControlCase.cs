using System.Runtime.CompilerServices;
using HjbLearn.Tests;

namespace HjbLearn.Benchmarks;

/// <summary>
/// A law on one of the paper's bases with no zero coefficient, and many states of its domain to evaluate it at.
/// </summary>
internal sealed class ControlCase
{
    public const int States = 1024;

    private readonly FeedbackLaw _law;
    private readonly double[] _states, _controls, _left, _right;

    /// <param name="name"><c>satellite</c> or <c>allen-cahn</c>.</param>
    public ControlCase(string name)
    {
        (ControlProblem problem, FitCase fit) = name == "satellite"
            ? (ExampleProblems.Satellite(), new FitCase(name, 7, 200))
            : (ExampleProblems.AllenCahn(), new FitCase(name, 0, 5));
        Dataset data = Dataset.Load(TestFiles.Reference(name)).Take(fit.Samples);
        _law = Hjb.For(problem).WithData(data).WithRegression(fit.Regression()).Learn();
        _states = [.. Dataset.FromFunction(x => x[0], problem.Domain, States).SelectMany(sample => sample.State)];
        _controls = new double[States * problem.ControlCount];
        (_left, _right) = ([.. _law.ValueFunction.Coefficients], [.. _law.ValueFunction.Coefficients]);
    }

    /// <summary>The terms that the evaluation visits.</summary>
    public int Terms => _left.Count(coefficient => coefficient != 0);

    public void OneByOne()
    {
        int n = _law.Problem.StateCount, m = _law.Problem.ControlCount;
        for (int i = 0; i < States; i++)
            _law.Control(_states.AsSpan(i * n, n), _controls.AsSpan(i * m, m));
    }

    public void Batch() => _law.ControlBatch(_states, _controls);

    /// <summary>The yardstick: for each state, one plain dot product as long as the basis.</summary>
    public void DotProducts()
    {
        for (int i = 0; i < States; i++)
            _controls[i] = Dot(_left, _right);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double Dot(double[] left, double[] right)
    {
        double sum = 0;
        for (int i = 0; i < left.Length; i++)
            sum += left[i] * right[i];
        return sum;
    }
}
