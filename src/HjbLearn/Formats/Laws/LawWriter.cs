using System.Text.Encodings.Web;
using System.Text.Json;
using static HjbLearn.Formats.Laws.JsonOutput;

namespace HjbLearn.Formats.Laws;

/// <summary>Writes a law as JSON.</summary>
internal sealed class LawWriter(JsonOutput json)
{
    public static void Write(Stream stream, FeedbackLaw law)
    {
        using var draft = new MemoryStream();
        Write(draft, law, checksum: "");
        using JsonDocument content = JsonDocument.Parse(draft.GetBuffer().AsMemory(0, (int)draft.Length));
        Write(stream, law, LawFormat.Checksum(content.RootElement));
        stream.WriteByte((byte)'\n');
    }

    private static void Write(Stream stream, FeedbackLaw law, string checksum)
    {
        var options =
            new JsonWriterOptions { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
        using var writer = new Utf8JsonWriter(stream, options);
        var json = new JsonOutput(writer);
        json.Braced(law, _ => new LawWriter(json).Law(law, checksum));
    }

    private void Law(FeedbackLaw law, string checksum)
    {
        json.String("format", LawFormat.Name);
        json.Number("version", LawFormat.Version);
        json.Object("problem", law.Problem.Plant, Problem);
        json.Optional("filter", law.Filter, filter => ProgramFormat.Write(json, filter));
        json.Object("program", law.Program, program => ProgramFormat.Write(json, program));
        Model(law.Fitted.Model);
        json.Object("valueReport", law.Fitted.Report, Fit);
        json.Object("correction", law.Correction, Steps);
        json.Object("policy", ReferenceEquals(law.Policy, law.Fitted.Model) ? null : law.Policy, Model);
        json.Object("report", law.Report, Report);
        json.String(LawFormat.ChecksumKey, checksum);
    }

    private void Problem(Plant problem)
    {
        json.Number("states", problem.States);
        json.Number("controls", problem.Controls);
        json.Number("parameters", problem.Parameters);
        Steps(problem.Written);
        json.Numbers("controlCost", problem.ControlCost);
        json.Number("horizon", problem.Horizon);
        json.Flag("hasDeadline", problem.HasClock);
        json.Optional("terminalConstraint", problem.Ends, Steps);
        json.Corners("domain", problem.Domain);
        json.Numbers("lowerControlBounds", problem.Lower);
        json.Numbers("upperControlBounds", problem.Upper);
        json.Numbers("equilibriumState", problem.Equilibrium);
        json.Numbers("equilibriumControl", problem.Trim);
        json.Object("family", problem.Family, family =>
        {
            json.Numbers("slowStates", family.SlowAxes);
            Steps(family.Tape);
        });
        json.Numbers("angles", problem.Angles);
        json.Flag("hasRunningCost", problem.HasRunningCost);
        json.Optional("limits", problem.Limits, limits =>
        {
            json.Numbers("lower", limits.Lower);
            json.Numbers("upper", limits.Upper);
            Steps(limits.Constraints);
            json.Optional("cores", limits.Cores, Steps);
            json.Numbers("scales", limits.Scales);
        });
        json.Number("sampleTime", problem.SampleTime);
        json.Optional("stepping", problem.Stepping, stepping =>
        {
            json.Flag("isDiscrete", stepping.IsDiscrete);
            json.Numbers("moveCost", stepping.MoveCost);
            json.Numbers("lowerMoveBounds", stepping.MoveBounds?.Lower);
            json.Numbers("upperMoveBounds", stepping.MoveBounds?.Upper);
            json.Number("delay", stepping.Delay);
            json.Number("preview", stepping.Preview);
        });
        json.Optional("measurements", problem.Sensing, sensing =>
        {
            Steps(sensing.Readings);
            json.Numbers("noise", sensing.Noise);
            json.Numbers("processNoise", sensing.ProcessNoise);
            json.Numbers("estimated", sensing.Estimated.Select(each => each.Index));
            json.Numbers("drifts", sensing.Estimated.Select(each => each.Drift));
        });
        json.Number("discount", problem.Discount);
        json.Optional("invariants", problem.Invariants, Steps);
        json.Numbers("freeStates", problem.FreeAxes);
        json.Optional("names", problem.Names is ([], [], []) ? null : problem.Names, names =>
        {
            json.Texts("states", names.States);
            json.Texts("controls", names.Controls);
            json.Texts("parameters", names.Parameters);
        });
        json.Texts("notes", problem.Notes);
    }

    private void Steps(Tape tape) => ProgramFormat.WriteTape(json, tape);

    private void Model(IValueModel model)
    {
        json.Optional("tube", model as TubeModel, tube =>
        {
            json.Corners("domain", tube.Domain);
            json.Number("count", tube.Chart.Outputs.Length);
            Steps(tube.Chart);
        });
        model = (model as TubeModel)?.Inner ?? model;
        (var pieces, var projected) = (model.Core as PieceModel, model.Core as ProjectedModel);
        PolynomialModel? polynomial = model.Core as PolynomialModel ?? pieces?.Home?.Quadratic;
        json.Object("valueFunction", projected?.Polynomial ?? polynomial?.Polynomial, Function);
        json.Corners("chart", (projected?.Frame.Chart ?? polynomial?.Chart)?.Domain);
        json.Optional("quadratic", model.Core as QuadraticModel, Quadratic);
        json.Optional("coordinates", projected, Coordinates);
        json.Optional("pieces", pieces, Pieces);
        json.Optional("turns", model as WrappedModel, wrapped =>
        {
            json.Numbers("periods", wrapped.Turns.Periods);
            json.Flag("followsSetPoint", wrapped.FollowsSetPoint);
        });
        json.Object("handOver", pieces?.Continuation ?? polynomial?.Continuation ?? projected?.Trust.Faces, continuation =>
        {
            json.Number("reach", continuation.Reach);
            json.Numbers("hessian", continuation.Hessian);
        });
    }

    private void Function(Polynomial function)
    {
        json.Corners("domain", function.Domain);
        json.Number("margin", function.Margin);
        json.Raw("terms", Row(Enumerable.Range(0, function.IndexSet.Count).Select(term =>
            Row(function.IndexSet.Factors(term).SelectMany(factor => new[] { Text(factor.Axis), Text(factor.Degree) })))));
        json.Numbers(LawFormat.CoefficientsKey(function.IsNormalisedByMean), function.Coefficients);
    }

    private void Quadratic(QuadraticModel model)
    {
        json.Corners("domain", model.Domain);
        json.Numbers("origin", model.Centre.State);
        json.Number("value", model.Centre.Value);
        json.Numbers("slope", model.Centre.Gradient);
        json.Numbers("hessian", model.Centre.PackedHessian);
    }

    private void Coordinates(ProjectedModel model)
    {
        json.Number("count", model.Frame.Count);
        json.Number("slowCount", model.Frame.SlowCount);
        json.Corners("domain", model.Domain);
        json.Numbers("origin", model.Frame.Origin);
        json.Numbers("axes", model.Frame.Axes);
        json.Numbers("quadratic", PackedSymmetric.FromFull(model.Gradient.Linear, model.Domain.Dimension));
        json.Numbers("slope", model.Gradient.Offset);
        json.Corners("trusted", model.Trust.Faces.Box);
        json.Number("radius", model.Trust.Radius);
    }

    private void Pieces(PieceModel model)
    {
        (PieceUnits units, PieceTree tree, float[] expansions, float[] penalties) = model.Table;
        json.Corners("domain", model.Domain);
        json.Number("homeRadius", model.Home?.Radius);
        json.Numbers("fixed", model.Fixed);
        json.Numbers("origin", units.Origin);
        json.Numbers("scales", units.Scales);
        json.Number("valueUnit", units.Value);
        json.Numbers("centres", tree.Centres);
        json.Numbers("expansions", expansions);
        json.Numbers("penalties", penalties);
    }

    private void Report(LawReport report)
    {
        json.Object("fit", report.Fit, Fit);
        json.Number("trajectorySampleCount", report.TrajectorySampleCount);
        json.Objects("rejected", report.Rejected, start =>
        {
            json.Numbers("state", start.State);
            json.String("reason", start.Reason);
        });
        json.Number("targetError", report.TargetError);
        json.Number("heldOutError", report.HeldOutError);
        json.Flag("heldOutErrorIsUncertain", report.IsHeldOutErrorUncertain);
        json.Number("targetExcessCost", report.TargetExcessCost);
        json.Number("avoidableExcessCost", report.AvoidableExcessCost);
        json.Number("failureBound", report.FailureBound);
        json.Numbers("estimateErrors", report.EstimateErrors);
        json.Number("violationRate", report.ViolationRate);
        json.Flag("cutShort", report.WasCutShort);
        json.Object("closedLoop", report.ClosedLoop, ClosedLoop);
        json.Raw(
            "eigenvalues", Row(report.ClosedLoopEigenvalues.Select(value => Row([Text(value.Real), Text(value.Imaginary)]))));
        json.Texts("warnings", report.OwnWarnings);
        json.Texts("notes", report.Notes);
    }

    private void ClosedLoop(VerificationReport loop)
    {
        json.Numbers("excessCosts", loop.ExcessCosts);
        json.Numbers("worstStart", loop.WorstStart);
        json.Number("leftDomain", loop.LeftDomain);
        json.Number("unmeasured", loop.Unmeasured);
        if (loop.MaxViolation > 0)
        {
            json.Number("maxViolation", loop.MaxViolation);
            json.Numbers("maxViolationStart", loop.MaxViolationStart);
            json.String("violatedLimit", loop.ViolatedLimit);
        }

        if (loop.MaxTerminalMiss is { } miss)
            json.Number("maxTerminalMiss", miss);
        if (loop.HasReach)
        {
            json.Numbers("reachLower", loop.Reach.Lower);
            json.Numbers("reachUpper", loop.Reach.Upper);
        }
    }

    private void Fit(FitReport fit)
    {
        json.Number("sampleCount", fit.SampleCount);
        json.Number("equationCount", fit.EquationCount);
        json.Number("termCount", fit.TermCount);
        json.Number("pieceCount", fit.PieceCount);
        json.Number("coordinateCount", fit.CoordinateCount);
        json.String("order", fit.Order.ToString());
        json.Number("lambda", fit.Lambda);
        json.Number("gradientWeight", fit.GradientWeight);
        json.Number("hessianWeight", fit.HessianWeight);
        json.Number("margin", fit.Margin);
        json.String("method", fit.Method.ToString());
        json.String("route", fit.Route.ToString());
        json.Flag("anchored", fit.Anchored);
        json.Flag("automatic", fit.Automatic);
        json.Number("degreePenalty", fit.DegreePenalty);
        json.Number("estimatedL2", fit.EstimatedL2);
        json.Number("estimatedH1", fit.EstimatedH1);
        json.Texts("warnings", fit.Warnings);
    }
}
