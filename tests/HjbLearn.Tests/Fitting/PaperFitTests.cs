namespace HjbLearn.Tests;

public sealed class PaperFitTests
{
    // Larger fits take seconds each; the benchmarks run them all.
    public static TheoryData<int, LeastSquaresMethod> QuickRows()
    {
        var rows = new TheoryData<int, LeastSquaresMethod>();
        for (int row = 0; row < PaperFit.All.Count; row++)
        {
            if (PaperFit.All[row].Terms <= 4000)
                rows.Add(row, LeastSquaresMethod.Automatic);
            if (PaperFit.All[row].Terms <= 2000)
                rows.Add(row, LeastSquaresMethod.Qr);
        }

        return rows;
    }

    [AuthorsDataTheory, MemberData(nameof(QuickRows))]
    public void ValidationErrorsAreThoseOfLapack(int row, LeastSquaresMethod method)
    {
        PaperFit fit = PaperFit.All[row];
        ValueFunction function = fit.Regression().WithMethod(method).Fit(fit.Training(), fit.Box);
        Assert.Equal(fit.Terms, function.Coefficients.Length);
        Assert.Equal(method == LeastSquaresMethod.Qr ? method : LeastSquaresMethod.Cholesky, function.Report!.Method);
        Assert.InRange(fit.Deviation(fit.Validate(function)), 0, PaperFit.Tolerance);
    }
}
