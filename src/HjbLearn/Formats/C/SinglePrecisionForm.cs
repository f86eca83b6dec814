namespace HjbLearn.Formats.C;

/// <summary>The form of a law's program that loses the fewest digits in single precision, and what it still loses.</summary>
/// <remarks>
/// A fit covers the trajectories, which may stray far beyond the problem's domain. In the domain its terms are then far larger
/// than their sum, and cancel. The same polynomial in the domain's own basis has no such terms, but may cancel outside the domain
/// instead. So each form is measured on both boxes.
/// </remarks>
internal sealed record SinglePrecisionForm(Routine Program, SinglePrecisionReport Report)
{
    /// <summary>Five digits: what a float's seven leave after a sum of some thousand terms.</summary>
    private const double Tolerance = 1e-5;

    public static SinglePrecisionForm Of(FeedbackLaw law)
    {
        Plant plant = law.Problem.Plant;
        if (law.Step is not null)
            return new(EntryPoint.For(law.Program, plant, CPrecision.SinglePrecision), SteppedRounding.Of(law));
        RoundingTrial domain = new(law, plant.Domain), fitted = new(law, law.ValueFunction.Domain);
        Candidate Measure(Routine program)
        {
            Procedure entry = EntryPoint.For(program, plant, CPrecision.SinglePrecision);
            return new(entry, domain.Error(entry), fitted.Error(entry));
        }

        Candidate best = Measure(law.Program);

        // Restating fills in the terms that a pruned polynomial lacks, and the tables must not outgrow the law's stated size.
        if (best.Shortfall > 1 && OnDomain(law.Policy, plant) is { } policy
            && LawProgram.With(law.Program, policy, plant) is var restated && restated.TableBytes <= law.SizeInBytes)
        {
            best = new[] { best, Measure(restated) }.MinBy(candidate => candidate.Shortfall);
        }

        string? warning = best.Error > Tolerance ? Warning(best.Error, domain.ErrorOfRoundedStates()) : null;
        if (warning is not null && double.IsFinite(best.Error) && !law.Policy.IsSmooth)
            warning += " With local pieces the largest errors lie beside a kink, where either control costs about the same.";
        return new(best.Program, new SinglePrecisionReport(best.Error, best.FittedError, domain.Count, warning));
    }

    /// <summary>The same model in the domain's own basis; null if it has no such form.</summary>
    private static IValueModel? OnDomain(IValueModel model, Plant plant)
    {
        if (model.Core is not PolynomialModel polynomial)
            return null;
        Box box = polynomial.Chart?.Image(plant.Domain) ?? plant.Domain;

        // A centre that a float holds exactly adds nothing to the rounding of the state.
        double[] shifts = [.. box.CentrePoint().Select(centre => float.IsFinite((float)centre) ? (float)centre - centre : 0)];
        var moved = new Box([.. box.Lower.Zip(shifts, (a, b) => a + b)], [.. box.Upper.Zip(shifts, (a, b) => a + b)]);
        return ChangeOfBox.Apply(polynomial.Polynomial, moved) is { } terms
            ? WrappedModel.Like(model, polynomial with { Polynomial = terms }, plant)
            : null;
    }

    private static string Warning(double error, double ofStates)
    {
        if (double.IsInfinity(error))
        {
            return "In single precision the law has no usable control at some states of its domain: its numbers leave the " +
                "range of a float, or round onto a singularity. Export in double precision, or rescale the model.";
        }

        string finding = $"In single precision fewer than five digits are right: a control is off by {Show.Scientific(error)} " +
            "of its largest size. ";
        return finding + (ofStates > Tolerance
            ? $"Rounding the state to floats alone costs {Show.Scientific(ofStates)}. Export in double precision; or, if a " +
                "state lies far from 0 beside its range, model it as a deviation."
            : "The digits are lost in the arithmetic. Export in double precision if you need them.");
    }

    private readonly record struct Candidate(Routine Program, double Error, double FittedError)
    {
        /// <summary>The factors by which the two errors exceed the tolerance, multiplied; 1 if neither does.</summary>
        public double Shortfall => Math.Max(1, Error / Tolerance) * Math.Max(1, FittedError / Tolerance);
    }
}
