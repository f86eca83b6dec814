using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems;

/// <summary>What a user has said of a problem so far, unchecked, and the way from there to a sound plant.</summary>
internal sealed record ProblemDraft(int States, int Controls)
{
    public Func<ExprVector, ExprVector, ExprVector>? Dynamics { get; init; }

    public Func<ExprVector, Expr>? StateCost { get; init; }

    public Func<ExprVector, Expr>? TerminalCost { get; init; }

    public Matrix<double>? ControlCost { get; init; }

    public double? Horizon { get; init; }

    public bool IsInfinite { get; init; }

    public (double[] Lower, double[] Upper)? Domain { get; init; }

    public (double[] Lower, double[] Upper)? Bounds { get; init; }

    public (double[] State, double[] Control)? Equilibrium { get; init; }

    /// <exception cref="InvalidProblemException">With every mistake that can be found.</exception>
    public Plant Define()
    {
        var mistakes = new List<string>();
        Tape model = Trace(mistakes);
        SizeLimits.RequireOperations(model.Nodes.Length);
        bool modelIsSound = mistakes.Count == 0 & ModelChecks.Structure(model, States, mistakes);
        Matrix<double>? weights = SettingChecks.ControlCost(ControlCost, Controls, mistakes);
        SettingChecks.Horizon(this, mistakes);
        Box? domain = SettingChecks.Domain(Domain, States, mistakes);
        (double[] lower, double[] upper) = SettingChecks.Bounds(Bounds, Controls, weights, mistakes);

        (double[] state, double[] trim) = Equilibrium ?? (new double[States], new double[Controls]);
        bool atRest = SettingChecks.Equilibrium(this, lower, upper, mistakes) && modelIsSound && domain is not null
            && ModelChecks.Equilibrium(
                ExponentScaling.Apply(model), domain, state, trim, Equilibrium is not null,
                IsInfinite ? mistakes : Stated(mistakes));
        InvalidProblemException.ThrowIfAny(mistakes);

        atRest &= trim.Select((u, j) => u >= lower[j] && u <= upper[j]).All(inside => inside);
        var plant = new Plant(
            model, weights!.ToRowMajorArray(), Horizon!.Value, domain!, lower, upper, atRest ? state : null, trim);
        if (IsInfinite)
            InvalidProblemException.ThrowIfAny(plant.OperatingPoint!.Obstacles);
        return plant;
    }

    /// <summary>With a finite horizon, an origin that is no equilibrium is nobody's mistake.</summary>
    private List<string> Stated(List<string> mistakes) => Equilibrium is null ? [] : mistakes;

    /// <summary>
    /// Runs the lambdas. A part that is missing or broken is reported and stands as 0, so that the rest can be checked.
    /// </summary>
    private Tape Trace(List<string> mistakes)
    {
        ExprVector x = ExprVector.Inputs(0, States), u = ExprVector.Inputs(States, Controls);
        Expr[] rates = [.. Run("dynamics", "WithDynamics((x, u) => [...])", Dynamics, f => f(x, u)) ?? x * 0];
        if (rates.Length != States)
            mistakes.Add($"The dynamics must return {States} components, one for each state, but return {rates.Length}.");
        Expr running = Run("state cost", "WithStateCost(x => ...)", StateCost, f => f(x)) ?? 0;
        Expr terminal = TerminalCost is null
            ? 0
            : Run("terminal cost", "WithTerminalCost(x => ...)", TerminalCost, f => f(x)) ?? 0;

        var graph = new ExprGraph();
        return graph.ToTape(States + Controls, graph.Import([.. rates, running, terminal]));

        TResult? Run<TLambda, TResult>(string part, string call, TLambda? lambda, Func<TLambda, TResult> invoke)
            where TResult : class
        {
            try
            {
                if (lambda is null)
                    mistakes.Add($"The problem has no {part}. Call {call}.");
                else if (invoke(lambda) is { } result)
                    return result;
                else
                    mistakes.Add($"The lambda for the {part} returned null. It must return an expression.");
            }
            catch (Exception error) when (error is ArgumentException or IndexOutOfRangeException)
            {
                mistakes.Add($"The lambda for the {part} failed on {States} states and {Controls} controls: {error.Message}");
            }

            return null;
        }
    }
}
