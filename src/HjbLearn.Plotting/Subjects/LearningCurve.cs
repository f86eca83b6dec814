namespace HjbLearn.Plotting;

/// <summary>The validation errors of a regression against the number of samples.</summary>
internal static class LearningCurve
{
    // A fit to fewer samples says little about the trend.
    private const int FewestSamples = 4;

    public static Panel Draw(
        Regression regression, Dataset training, Dataset validation, Box box, CancellationToken cancellationToken)
    {
        List<int> counts = [training.Count];
        while (counts[0] / 2 >= FewestSamples)
            counts.Insert(0, counts[0] / 2);
        FitErrors[] errors =
            [.. counts.Select(count => regression.Fit(training.Take(count), box, cancellationToken).Errors(validation))];

        Curve Of(string label, Func<FitErrors, double> error) =>
            new(label, counts.Select(count => (double)count), errors.Select(error), CurveStyle.Marked);
        List<Curve> curves = [Of("value (L²)", error => error.L2)];
        if (errors[0].GradientCount > 0)
            curves.Add(Of("gradient (H¹)", error => error.H1));
        if (errors[0].HessianCount > 0)
            curves.Add(Of("Hessian (H²)", error => error.H2));
        return new Panel(new Axis("samples N") { IsLog = true }, new Axis("relative error") { IsLog = true }, [.. curves]);
    }
}
