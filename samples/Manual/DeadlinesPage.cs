using HjbLearn;
using static HjbLearn.Expr;

/// <summary>The code of docs/deadlines.md.</summary>
internal static class DeadlinesPage
{
    public static void Run()
    {
        #region deadline
        // A pendulum that is to follow a wave for five seconds.
        ControlProblem problem = ControlProblem.Create(states: 2, controls: 1)
            .WithDynamics((x, u) => [x[1], -Sin(x[0]) + u[0]])
            .WithStateCost(x => 10 * Pow(x[0] - Sin(Time), 2))
            .WithControlCost(0.1)
            .WithDeadline(5)
            .WithDomain(Box.Symmetric(1, 1))
            .Build();

        FeedbackLaw law = Hjb.For(problem).Learn();
        double[] u = law.ControlAt(t: 1.5, x: [0.9, 0.1]);
        #endregion

        Console.WriteLine($"u = {u[0]:F3}. {law.Simulate([0.5, 0], duration: 5)}");
    }
}
