using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace HjbLearn.Feedback.Ahead;

/// <summary>
/// The routines of a look-ahead that depend on no value model, so that all of a plant's laws share their machine code.
/// </summary>
internal sealed class LookAheadParts
{
    /// <summary>The most segments in a plan of one stage, and in each stage of a longer one.</summary>
    private const int MostSegments = 64, MostSegmentsEach = 16;

    /// <summary>
    /// The error of a prediction, beside its move. A hold loses as the square of its move, and a prediction as the square of its
    /// error, so the first adds about a thousandth to the loss. A plan that only keeps limits needs its accuracy only near those.
    /// </summary>
    private const double QuickError = 0.01, ThoroughError = 1e-3, ErrorToGuard = 0.1;

    /// <summary>The share of the domain on which that holds. From the rest the plant may nearly escape within a stage.</summary>
    private const double QuickCoverage = 0.9, ThoroughCoverage = 0.99;

    /// <summary>
    /// The lowest price of a limit, beside what it costs to cross it with a typical push; and the factor from one rank to the
    /// next.
    /// </summary>
    private const double LeastPrice = 1e4, Precedence = 1e3;

    /// <summary>
    /// To guard, the first stage's waste counts this many times, so that later ones keep the limits if they can.
    /// </summary>
    private const double Reluctance = 30;

    private static readonly ConditionalWeakTable<Plant, ConcurrentDictionary<LookAheadPlan, LookAheadParts>> Made = [];

    private LookAheadParts(Plant plant, LookAheadPlan plan)
    {
        LimitFaces? faces = plant.Limits is null ? null : SteeringFaces.Of(plant);
        double allowed = !plan.Optimises ? ErrorToGuard : plan.IsThorough ? ThoroughError : QuickError;

        // An unheld plan of one stage is made anew before any error can pass a limit.
        var choice = new SchemeChoice(
            plant, plan.Later, allowed, plan.IsThorough ? ThoroughCoverage : QuickCoverage,
            plant.SampleTime is not null || plan.Stages > 1 ? faces : null);
        Scheme scheme = choice.Cheapest(plan.Stages == 1 ? MostSegments : MostSegmentsEach);
        Layout = new(plan.Stages, plant.DynamicStates, plant.Controls, scheme.Segments, faces?.Owners.Length ?? 0);
        (double? first, double? later) = plan.Purpose switch
        {
            Purpose.Optimise => (default(double?), default(double?)),
            Purpose.Anticipate => (1, 1),
            _ => (plan.Stages > 1 ? Reluctance : 1, 1),
        };
        First = SegmentModel.For(plant, Layout, scheme, faces, plan.First, first);
        Later = plan.Later == plan.First && later == first ? First
            : SegmentModel.For(plant, Layout, scheme, faces, plan.Later, later);
        Step = StagedQp.For(Layout, plant.BoundsControls ? [.. Enumerable.Range(0, plant.Controls).Select(plant.Span)] : null);
        StateFaces = [.. Enumerable.Range(0, Layout.Faces).Where(f => !plant.Limits!.ReadsControl[faces!.Owners[f]])];
        Prices = PricesOf(plant, faces?.Owners ?? [], plan);
        Projection = plant.ConstrainsControls ? HamiltonianMinimiser.Projection(plant) : null;
    }

    public StageLayout Layout { get; }

    /// <summary>The <see cref="SegmentModel"/> of the first stage.</summary>
    public Formula First { get; }

    /// <summary>That of the others.</summary>
    public Formula Later { get; }

    /// <summary>The <see cref="StagedQp"/>.</summary>
    public Procedure Step { get; }

    /// <summary>The faces that read no control.</summary>
    public int[] StateFaces { get; }

    /// <summary>From the state to the price of passing each face, and then a bound.</summary>
    public Formula Prices { get; }

    /// <summary>Null where no constraint reads a control.</summary>
    public Routine? Projection { get; }

    /// <summary>The operations of one run of the plan, without its readings of V.</summary>
    public double RunWork => Layout.Stages * Layout.Segments * Later.Work;

    public static LookAheadParts Of(Plant plant, LookAheadPlan plan) =>
        Made.GetOrCreateValue(plant).GetOrAdd(plan with { Home = 0 }, _ => new(plant, plan));

    /// <summary>
    /// The order of the limits: the bounds, the constraints that read a control, and then the rest by their relative degree. Far
    /// from the domain a policy pushes harder, and the prices rise with it.
    /// </summary>
    private static Formula PricesOf(Plant plant, int[] owners, LookAheadPlan plan)
    {
        int[] degrees = [.. owners.Select(limit => plant.LimitLags[limit]?.Degree ?? 0), -1];
        double least = LeastPrice * plant.CostScale * Math.Max(plan.First, plant.LimitLags.Max(lag => lag?.Crossing) ?? 0);
        var g = new ExprGraph();
        int[] offsets = plant.Turns.Difference(g, g.Inputs(0, plant.States), [.. plant.Domain.CentrePoint().Select(g.Constant)]);
        int distance = owners.Length == 0 ? g.Constant(Precedence) : offsets[..plant.DynamicStates]
            .Select((offset, a) => g.Apply(Op.Abs, g.Scale(1 / plant.Domain.HalfWidth(a), offset))).Aggregate(g.One, g.Add);
        int Price(int degree) =>
            g.Scale(least * Math.Pow(Precedence, degrees.Append(2).Distinct().Count(other => other > degree)), distance);
        return new(
            "prices", "What it costs to pass each limit, and then a bound.", g.ToTape(plant.States, [.. degrees.Select(Price)]));
    }
}
