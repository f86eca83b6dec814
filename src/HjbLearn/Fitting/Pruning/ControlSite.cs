namespace HjbLearn.Fitting.Pruning;

/// <summary>The waste at a <see cref="WeightedLabel"/> to second order, which makes it a sum of squares.</summary>
/// <remarks>
/// A costate that is off by δ moves the control by ½R⁻¹gᵀδ, and so raises the Hamiltonian by ¼δᵀgR⁻¹gᵀδ. The integral of that
/// along a run is the cost that the error adds. So with a direction ½gⱼ/√Rⱼ for each control, times the root of the site's share
/// of that integral, the sum of the squares of direction · δ over all sites foretells the mean excess cost.
/// </remarks>
/// <param name="State">On the turn that the models read.</param>
/// <param name="Costate">The larger model's.</param>
/// <param name="Directions">One for each control, and last one that keeps the rest of the gradient near.</param>
internal sealed record ControlSite(double[] State, double[] Costate, double[][] Directions)
{
    /// <summary>
    /// What a relative error in the whole gradient counts for, beside the same in the control: enough for V to stay a fair
    /// estimate. Within a hold a control moves every state, so there it counts for more.
    /// </summary>
    private const double GradientShare = 3e-3, HeldGradientShare = 0.03;

    /// <summary>A saturated control still counts for this much, or nothing would keep it saturated.</summary>
    private const double LeastFreedom = 0.05;

    /// <summary>Leaves out the states at which the law has no control.</summary>
    /// <param name="plant">The plant, without a hold.</param>
    /// <param name="model">The larger model.</param>
    /// <param name="labels">Its costates, at which a smaller model must act as it does.</param>
    /// <param name="isHeld">Whether the smaller law will be held.</param>
    /// <param name="workers">The threads.</param>
    public static ControlSite[] Of(Plant plant, IValueModel model, WeightedLabel[] labels, bool isHeld, Workers workers)
    {
        (int n, int m) = (plant.States, plant.Controls);
        var graph = new PlantGraph(plant);
        SparseEntry[] entries = graph.InputMatrix();
        Tape inputs = graph.Graph.ToTape(n + m, [.. entries.Select(entry => entry.Node)]);
        ControlSite? At(int index, WeightedLabel label)
        {
            (double[] x, double[] costate, double weight) = ([.. label.Sample.State], [.. label.Sample.Gradient], label.Weight);
            double[] state = (model as WrappedModel)?.Wrap.Evaluate(x) ?? x, u = new double[m];
            if (!plant.Minimiser.Apply([.. x, .. costate], u))
                return null;
            double[] free = plant.Minimiser.Tape.Evaluate([.. x, .. costate]), trim = plant.TrimAt(x);
            double[][] directions = [.. Enumerable.Range(0, m + 1).Select(_ => new double[n])];
            foreach ((SparseEntry entry, double gain) in entries.Zip(inputs.Evaluate([.. x, .. u])))
            {
                int j = entry.Column;
                double freedom = Math.Max(LeastFreedom, double.MinNumber(1, Math.Pow((u[j] - trim[j]) / (free[j] - trim[j]), 2)));
                directions[j][entry.Row] = plant.IsFixed(j) ? 0 : gain * freedom * Math.Sqrt(weight / plant.ControlWeight(j)) / 2;
            }

            // With random signs, the mean square along one direction is the square of the whole gradient.
            for (int a = 0; a < plant.DynamicStates; a++)
                directions[m][a] = Math.CopySign(plant.Units[a] * Math.Sqrt(weight), PositionHash.Uniform(a, index) - 0.5);
            return directions.All(direction => double.IsFinite(Vectors.Dot(direction, costate)))
                ? new(state, costate, directions)
                : null;
        }

        ControlSite[] sites = [.. workers.Map([.. labels.Index()], each => At(each.Index, each.Item)).OfType<ControlSite>()];
        double Square(Range rows) =>
            sites.Sum(site => site.Directions[rows].Sum(direction => Math.Pow(Vectors.Dot(direction, site.Costate), 2)));
        double scale = Math.Sqrt((isHeld ? HeldGradientShare : GradientShare) * Square(..m) / Square(m..));
        foreach (ControlSite site in sites)
            Vectors.Scale(double.IsNormal(scale) ? scale : 1, site.Directions[m]);
        return sites;
    }
}
