using HjbLearn;

/// <summary>The code of README.md.</summary>
internal static class ReadmePage
{
    public static void Run()
    {
        #region readme
        ControlProblem problem = ControlProblem.Create(states: 2, controls: 1)
            .WithDynamics((x, u) => [x[1], -x[0] + x[1] * (1 - x[0] * x[0]) + u[0]])
            .WithStateCost(x => x.SquaredNorm())
            .WithControlCost(0.1)
            .WithHorizon(3)
            .WithDomain(Box.Symmetric(3, 3))
            .Build();

        FeedbackLaw law = Hjb.For(problem).Learn();
        double[] u = law.Control([2, -1]);
        #endregion

        Console.WriteLine(u[0]);
    }
}
