using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.ValueModels.Projected;

/// <summary>Takes the last learned coordinates, which matter least, out of a model's polynomial.</summary>
/// <remarks>
/// They are set to 0 in W. What W had of them up to second order at the origin goes to the quadratic, so the model keeps its
/// value, gradient and Hessian there.
/// </remarks>
internal static class FewerCoordinates
{
    /// <param name="model">The model.</param>
    /// <param name="count">The learned coordinates that stay, at least one. So do the slow states.</param>
    public static ProjectedModel Of(ProjectedModel model, int count)
    {
        (Frame frame, Polynomial function) = (model.Frame, model.Polynomial);
        (int n, int all, int learned) = (frame.Origin.Length, frame.Count, frame.Count - frame.SlowCount);
        if (count == learned)
            return model;
        bool Goes(int j) => j >= count && j < learned;
        int[] kept = [.. Enumerable.Range(0, all).Where(j => !Goes(j))];
        Box Part(Box box) => new([.. kept.Select(j => box.Lower[j])], [.. kept.Select(j => box.Upper[j])]);

        double[] origin = [.. Enumerable.Range(0, all).Select(j => j < learned ? 0 : function.Domain.Centre(j))];
        var jets = new TermJets(
            function.IndexSet.MaxDegrees.AsSpan(),
            [.. origin.Select((z, j) => (z - function.Centres[j]) * function.InverseHalfWidths[j])]);
        (Factor[], double) Section(Factor[] term, double coefficient) => (
            [.. term.Where(f => !Goes(f.Axis)).Select(f => f with { Axis = Array.IndexOf(kept, f.Axis) })],
            coefficient * jets.Of(Array.FindAll(term, f => Goes(f.Axis)), DerivativeOrder.Value)[0].Value);
        Polynomial section = function.WithTerms(
            function.Classical.Select((coefficient, term) => Section(function.IndexSet.Factors(term), coefficient)),
            Part(function.Domain));

        Matrix<double> axes = frame.Matrix(), lost = PackedSymmetric.ToMatrix(function.PackedHessian(origin), all)
            .MapIndexed((i, j, entry) => Math.Max(i, j) < learned && (Goes(i) || Goes(j)) ? entry : 0);
        Matrix<double> gained = axes.Transpose().Times(lost * axes);
        double[] gradient = new double[all], slope = [.. model.Gradient.Offset];
        function.Evaluate(origin, gradient);
        for (int j = count; j < learned; j++)
            Vectors.AddScaled(gradient[j], frame.Axes.AsSpan(j * n, n), slope);

        LinearContinuation faces = model.Trust.Faces;
        double[] hessian = [.. kept.SelectMany(i => kept.Select(j => faces.Hessian[i * all + j]))];
        return new(
            model.Domain, frame with { Axes = [.. kept.SelectMany(j => frame.Axes[(j * n)..((j + 1) * n)])] },
            [.. model.Gradient.Linear.Select((entry, k) => entry + (gained[k / n, k % n] + gained[k % n, k / n]) / 2)], slope,
            section, new(new(Part(faces.Box), faces.Reach, hessian), count, model.Trust.Radius));
    }
}
