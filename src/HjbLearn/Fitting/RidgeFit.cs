namespace HjbLearn.Fitting;

/// <summary>
/// One fit of <see cref="Regression.Ridge"/>: sets up min ‖A x − b‖² + λ‖x‖², picks a solver, and writes the report.
/// The solvers work in the basis whose constant term is 1, not c = 1/√volume, so that the volume of a box of many axes cannot
/// push the Gram matrix out of range. The problem is the same one, with x = c θ and λ/c² for λ.
/// </summary>
internal sealed class RidgeFit
{
    private const double DefaultMargin = 0.15;

    private readonly RegressionSettings _settings;
    private readonly FitProgress _progress;
    private readonly Workers _workers;
    private readonly List<string> _warnings = [];

    private RidgeFit(RegressionSettings settings, CancellationToken cancellationToken)
    {
        _settings = settings;
        _progress = new FitProgress(settings.Progress);
        _workers = new Workers(settings.MaxThreads, cancellationToken)
        {
            OnWork = settings.Progress is null ? null : _progress.Add,
        };
    }

    public static ValueFunction Run(
        RegressionSettings settings, Dataset dataset, Box box, Sample? anchor, CancellationToken cancellationToken)
    {
        IndexSet basis = settings.IndexSet!;
        if (basis.Dimension != dataset.StateCount)
        {
            throw new ArgumentException(
                $"dataset must have {basis.Dimension} states a sample, as the indexSet has, but has {dataset.StateCount}. " +
                $"Build the indexSet with n = {dataset.StateCount}.",
                nameof(dataset));
        }

        return new RidgeFit(settings, cancellationToken).Fit(basis, dataset, box, anchor);
    }

    private ValueFunction Fit(IndexSet basis, Dataset dataset, Box box, Sample? anchor)
    {
        double margin = _settings.Margin ?? DefaultMargin, lambda = _settings.Lambda ?? 0;
        double gradientWeight = _settings.Order < DerivativeOrder.Gradient ? 0 : _settings.GradientWeight ?? 1;
        double hessianWeight = _settings.Order < DerivativeOrder.Hessian ? 0 : _settings.HessianWeight ?? 1;
        double constant = ValueFunction.ConstantTerm(box, margin);
        var design = new DesignMatrix(DesignPattern.Of(basis), dataset, box, margin, gradientWeight, hessianWeight);
        DesignMatrix? anchorRows = anchor is null ? null : AnchorConstraints.Rows(design.Pattern, anchor, box, margin);
        var problem = new RidgeProblem(design, lambda / constant / constant, anchorRows);
        if (!double.IsFinite(problem.Lambda))
            throw DesignMatrix.Overflow();

        WarnOfData(design, dataset, box, margin);
        (double[] x, LeastSquaresMethod method, LinearAlgebraRoute route) = Solve(problem);
        var coefficients = new double[x.Length];
        for (int j = 0; j < x.Length; j++)
            coefficients[design.Pattern.Terms[j]] = x[j] / constant;
        if (!double.IsFinite(Vectors.MaxAbs(coefficients)))
            throw DesignMatrix.Overflow();

        var function = new ValueFunction(basis, box, margin, coefficients, new FitReport
        {
            SampleCount = dataset.Count,
            EquationCount = design.LabelCount,
            TermCount = basis.Count,
            Order = design.Order,
            Lambda = lambda,
            GradientWeight = gradientWeight,
            HessianWeight = hessianWeight,
            Margin = margin,
            Method = method,
            Route = route,
            Anchored = anchor is not null,
            Warnings = [.. _warnings],
        });
        _progress.Finish();
        return function;
    }

    private (double[] Solution, LeastSquaresMethod Method, LinearAlgebraRoute Route) Solve(RidgeProblem problem)
    {
        bool tryCholesky = _settings.Method != LeastSquaresMethod.Qr;
        Factoriser PrepareQr(string name) => Prepare(factoriser => QrSolver.Cost(problem, factoriser), problem, name);
        Factoriser route = tryCholesky ? Prepare(_ => CholeskySolver.Cost(problem), problem, "Cholesky") : PrepareQr("QR");

        using var constraints = new AnchorConstraints(problem, _workers);
        if (tryCholesky)
        {
            if (CholeskySolver.TrySolve(problem, constraints, route, _workers) is { } solution)
                return (constraints.Impose(solution), LeastSquaresMethod.Cholesky, route.Route);
            if (_settings.Method == LeastSquaresMethod.Cholesky)
                _warnings.Add("The system is too ill-conditioned for Cholesky, so QR solved it. Raise lambda to avoid that.");
            route = PrepareQr("QR (lambda is too small for Cholesky)");
        }

        double[] x = new QrSolver(problem, constraints, route, _workers).Solve(out int rank);
        if (rank < Math.Min(problem.Unknowns, problem.Design.Rows))
        {
            _warnings.Add(
                $"The equations fix only {rank} of {problem.Unknowns} coefficients to within rounding, " +
                "so the shortest solution was taken. Add samples, raise lambda or use a smaller basis.");
        }

        return (constraints.Impose(x), LeastSquaresMethod.Qr, route.Route);
    }

    /// <summary>Picks the route for a solver, refuses it if it is too large, and sizes the progress bar to it.</summary>
    private Factoriser Prepare(Func<Factoriser, FitCost> costOn, RidgeProblem problem, string method)
    {
        LinearAlgebraRoute route = _settings.Route ?? LinearAlgebraRoute.Automatic;
        var factoriser = Factoriser.For(route);
        if (route == LinearAlgebraRoute.Automatic && factoriser != Factoriser.BuiltIn && !costOn(factoriser).Suits(factoriser))
            factoriser = Factoriser.BuiltIn;
        FitCost cost = costOn(factoriser);
        cost.Require(factoriser, problem.Design, method);
        _progress.Expect(cost.Operations);
        return factoriser;
    }

    private void WarnOfData(DesignMatrix design, Dataset dataset, Box box, double margin)
    {
        if (design.Rows < design.Columns)
        {
            _warnings.Add(
                $"There are fewer equations ({design.Rows}) than terms ({design.Columns}), so the polynomial may be far off " +
                "between the samples. Add samples or use a smaller basis.");
        }

        // States on the boundary may have been rounded, as in a file with six digits.
        const double Slack = 1e-5;
        int outside = dataset.Count(sample =>
        {
            for (int axis = 0; axis < box.Dimension; axis++)
            {
                if (Math.Abs(sample.State[axis] - box.Centre(axis)) > (1 + margin + Slack) * box.HalfWidth(axis))
                    return true;
            }

            return false;
        });
        if (outside > 0)
        {
            _warnings.Add(
                $"{outside} of {dataset.Count} samples lie outside the box and its margin, where the basis grows fast. " +
                "Widen the box.");
        }
    }
}
