namespace HjbLearn;

/// <summary>
/// A recipe for fitting a polynomial to values, gradients and Hessians. Immutable and safe to share between threads: each
/// <c>With</c> method returns a copy.
/// </summary>
public sealed class Regression
{
    private Regression(RegressionSettings settings) => Settings = settings;

    internal RegressionSettings Settings { get; }

    /// <summary>Whether the fit chooses its own basis and penalty.</summary>
    internal bool IsAuto => Settings.Automatic;

    /// <summary>Whether the fit imposes an anchor if it is given one.</summary>
    internal bool Anchors => Settings.Anchor ?? IsAuto;

    /// <summary>
    /// Whether it can follow a family of anchors. A basis that the user chose is in the plain states, and cannot.
    /// </summary>
    internal bool AnchorsFamilies => Anchors && AllowsAnyModel;

    /// <summary>The paper's method: weighted least squares on a given basis, with a ridge penalty.</summary>
    /// <param name="indexSet">The terms of the basis.</param>
    /// <param name="lambda">
    /// The penalty λ. With 0, and too few data to fix every coefficient, the shortest solution is taken.
    /// </param>
    /// <remarks>
    /// The coefficients θ of the orthonormal basis minimise (1/N) Σ [e² + γ₁‖∇e‖² + γ₂ Σᵢ≤ⱼ (∂ᵢ∂ⱼe)²] + λ‖θ‖², where e is the
    /// misfit at each of the N samples. A sample without a gradient or a Hessian lacks that term. Unless they are set, both
    /// weights are 1, the margin is 0.15 and there is no anchor.
    /// </remarks>
    public static Regression Ridge(IndexSet indexSet, double lambda)
    {
        ArgumentNullException.ThrowIfNull(indexSet);
        return new Regression(new RegressionSettings { IndexSet = indexSet, Lambda = Guard.NonNegative(lambda) });
    }

    /// <summary>Chooses the basis, the penalty on each term and the weights of the labels from the samples alone.</summary>
    /// <remarks>
    /// The choice does not depend on the units of the states or of the cost, and keeps to a budget of memory and work in any
    /// dimension. <see cref="ValueFunction.Report"/> tells what was chosen, with a cross-validated estimate of the error. What
    /// a <c>With</c> method sets stays set. Unless they are set, the margin just covers the samples and a learned law is
    /// anchored.
    /// </remarks>
    public static Regression Auto() => new(new RegressionSettings { Automatic = true });

    /// <summary>Sets the basis. <see cref="Auto"/> then keeps every term of it, and still chooses the penalty on each.</summary>
    /// <param name="indexSet">The terms of the basis.</param>
    public Regression WithIndexSet(IndexSet indexSet)
    {
        ArgumentNullException.ThrowIfNull(indexSet);
        return new Regression(Settings with { IndexSet = indexSet });
    }

    /// <summary>Sets the strength of the penalty. <see cref="Auto"/> then scales the penalties that it chose to match.</summary>
    /// <param name="lambda">The penalty λ, at least 0, in the sense of <see cref="FitReport.Lambda"/>.</param>
    public Regression WithLambda(double lambda) => new(Settings with { Lambda = Guard.NonNegative(lambda) });

    /// <summary>Sets the highest derivative of the labels to use. By default all that the samples have are used.</summary>
    /// <param name="order">The derivative.</param>
    public Regression WithOrder(DerivativeOrder order) => new(Settings with { Order = Guard.Defined(order) });

    /// <summary>Sets the weights of the squared misfits, that of values being 1. A weight of 0 leaves those labels out.</summary>
    /// <param name="gradient">The weight γ₁ of gradients.</param>
    /// <param name="hessian">The weight γ₂ of Hessians.</param>
    public Regression WithWeights(double gradient, double hessian) =>
        new(Settings with { GradientWeight = Guard.NonNegative(gradient), HessianWeight = Guard.NonNegative(hessian) });

    /// <summary>Makes the basis orthonormal on a box that is 1 + μ times as wide as the one given to the fit.</summary>
    /// <param name="margin">The share μ, at least 0.</param>
    public Regression WithMargin(double margin) => new(Settings with { Margin = Guard.NonNegative(margin) });

    /// <summary>Sets how the least-squares problem is solved.</summary>
    /// <param name="method">The method.</param>
    /// <remarks>
    /// Under <see cref="Ridge"/>, QR takes over where Cholesky cannot reach full accuracy; if Cholesky was asked for, the report
    /// warns of it. <see cref="Auto"/> never changes method: it searches by Cholesky, raises any penalty that is too small for
    /// that, and uses QR only if asked, for its final solve.
    /// </remarks>
    public Regression WithMethod(LeastSquaresMethod method) => new(Settings with { Method = Guard.Defined(method) });

    /// <summary>Sets whether the value, gradient and Hessian at the problem's equilibrium are imposed exactly.</summary>
    /// <param name="anchor">Whether to impose them.</param>
    /// <remarks>
    /// This takes effect when a law is learned from a problem. <see cref="Fit(Dataset, Box, CancellationToken)"/> has no
    /// problem, and so no equilibrium to anchor at.
    /// </remarks>
    public Regression WithAnchor(bool anchor) => new(Settings with { Anchor = anchor });

    /// <summary>Sets whose code runs the large factorisations. The report names the route taken.</summary>
    /// <param name="route">The route.</param>
    public Regression WithRoute(LinearAlgebraRoute route) => new(Settings with { Route = Guard.Defined(route) });

    /// <summary>Limits the threads of a fit, by default one a core. The result has the same bits with any limit.</summary>
    /// <param name="maxThreads">
    /// The limit, at least 1. Math.NET's own, which is one for the whole process, is lowered to it while the fit runs.
    /// </param>
    public Regression WithMaxThreads(int maxThreads) => new(Settings with { MaxThreads = Guard.AtLeast(maxThreads, 1) });

    /// <summary>Reports the progress of each fit, in thousandths of its work.</summary>
    /// <param name="progress">Receives the reports.</param>
    public Regression WithProgress(IProgress<LearningProgress> progress)
    {
        ArgumentNullException.ThrowIfNull(progress);
        return new Regression(Settings with { Progress = progress });
    }

    /// <summary>
    /// Fits a polynomial to a dataset. There is no problem here, and so no anchor, whatever <see cref="WithAnchor"/> says.
    /// </summary>
    /// <param name="dataset">At least one sample. Samples may lack gradients or Hessians.</param>
    /// <param name="box">The region of interest, to which the basis is scaled. It need not be centred on 0.</param>
    /// <param name="cancellationToken">Stops the fit within about a second.</param>
    /// <exception cref="ArgumentException">
    /// The dataset is empty, the dimensions disagree, the numbers overflow, or the fit would not fit in memory.
    /// </exception>
    /// <exception cref="OperationCanceledException">The fit was cancelled.</exception>
    public ValueFunction Fit(Dataset dataset, Box box, CancellationToken cancellationToken = default) =>
        Fit(dataset, box, anchor: null, cancellationToken);

    /// <summary>Whether the user has left the kind of model open.</summary>
    internal bool AllowsAnyModel => IsAuto && Settings.IndexSet is null;

    /// <summary>The same with the settings that only the library makes.</summary>
    internal Regression With(Func<RegressionSettings, RegressionSettings> change) => new(change(Settings));

    /// <summary>
    /// Fits a polynomial that, if <see cref="Anchors"/>, has exactly the labels of the anchor at its state. An automatic fit goes
    /// on from the groundwork of an earlier one, if that had nearly the same box.
    /// </summary>
    internal ValueFunction Fit(
        Dataset dataset, Box box, Sample? anchor, CancellationToken cancellationToken, AnchorFamily? family = null,
        Groundwork? earlier = null)
    {
        Dataset.RequireSamples(dataset, Settings.IndexSet?.Dimension, "indexSet");
        ArgumentNullException.ThrowIfNull(box);
        if (box.Dimension != dataset.StateCount)
        {
            throw new ArgumentException(
                $"box must have {dataset.StateCount} axes, one for each state of the samples, but has {box.Dimension}.",
                nameof(box));
        }

        cancellationToken.ThrowIfCancellationRequested();
        using var threads = MathNetThreads.Limit(Settings.MaxThreads);
        anchor = Anchors ? anchor : null;
        ValueFunction fit = IsAuto
            ? new AutoFit(Settings, dataset, box, anchor, family, earlier, cancellationToken).Run()
            : new RidgeFit(Settings, cancellationToken).Run(dataset, box, anchor);
        if (dataset.DirectionCount == 0 || !Settings.Uses(DerivativeOrder.Hessian))
            return fit;
        string warning = "Hessians that are known along some directions only were left out, since a polynomial in the states " +
            $"needs them whole. Label with WithHessianDirections({box.Dimension}) to use them.";
        return fit.With(fit.Model, fit.Report! with { Warnings = fit.Report.Warnings.Add(warning) });
    }
}
