namespace HjbLearn.Tests;

/// <summary>Paths for the tests of the solver's stages.</summary>
internal static class TestPaths
{
    /// <summary>A path on an even mesh over a finite horizon, whose points begin with what a function of time gives.</summary>
    public static MeshPath Even(ControlProblemBuilder problem, int intervals, int stages, Func<double, double[]> point)
    {
        var model = new ScaledModel(problem.Build().Plant);
        var path = new MeshPath(model) { Target = new SteadyState(new double[model.PointLength], null) };
        path.Reshape(
            [.. Enumerable.Range(0, intervals + 1).Select(k => k * model.Plant.Horizon / intervals)], RadauScheme.With(stages));
        point(0).CopyTo(path.Start);
        for (int index = 0; index < path.StageCount; index++)
            point(path.StageTime(index / stages, index % stages)).CopyTo(path.Point(index + 1));
        return path;
    }

    public static double[] At(this MeshPath path, double time)
    {
        var point = new double[path.Model.PointLength];
        path.Interpolate(time, point);
        return point;
    }

    public static double[] Nodes(this MeshPath path) => path.Times[..(path.Intervals + 1)];

    /// <summary>dx/dt = u with the cost x² + u², on a domain whose unit is 1, so that scaled states are the user's.</summary>
    public static ControlProblemBuilder Integrator(double horizon) =>
        TestProblems.Scalar(_ => 0).WithDomain(Box.Symmetric(1)).WithHorizon(horizon);
}
