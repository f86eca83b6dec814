using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace HjbLearn.Formats.Laws;

/// <summary>Writes a law as JSON. Every number is written with the fewest digits that restore its bits.</summary>
internal sealed class LawWriter
{
    private readonly Utf8JsonWriter _json;

    private LawWriter(Utf8JsonWriter json) => _json = json;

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
        using var json = new Utf8JsonWriter(stream, options);
        new LawWriter(json).Law(law, checksum);
    }

    /// <summary>JSON has no infinity and no NaN, so they are strings.</summary>
    private static string Text(double? value) => value switch
    {
        null => "null",
        double.PositiveInfinity => "\"Infinity\"",
        double.NegativeInfinity => "\"-Infinity\"",
        double.NaN => "\"NaN\"",
        double number => number.ToString(CultureInfo.InvariantCulture),
    };

    private static string Row(IEnumerable<string> items) => $"[{string.Join(',', items)}]";

    private static string Row(IEnumerable<double> numbers) => Row(numbers.Select(number => Text(number)));

    private static string Step(Node node) => Row(
    [
        $"\"{node.Op}\"",
        .. node.Op == Op.Constant
            ? [Text(node.Value)]
            : Enumerable.Range(0, Math.Max(1, node.Arity)).Select(i => Text(node.Operand(i))),
    ]);

    private void Law(FeedbackLaw law, string checksum)
    {
        IValueModel model = WrappedModel.Unwrap(law.Fitted.Model);
        (var pieces, var polynomial, var projected) = (model as PieceModel, model as PolynomialModel, model as ProjectedModel);
        _json.WriteStartObject();
        _json.WriteString("format", LawFormat.Name);
        _json.WriteNumber("version", LawFormat.Version);
        Object("problem", law.Problem.Plant, Problem);
        Object("valueFunction", model.Polynomial, Function);
        Object("chart", (projected?.Frame.Chart ?? (polynomial ?? pieces?.Home?.Quadratic)?.Chart)?.Domain, Corners);
        Optional("coordinates", projected, Coordinates);
        Optional("pieces", pieces, Pieces);
        Optional("turns", law.Fitted.Model as WrappedModel, Turns);
        Object("hold", law.Hold, Hold);
        _json.WriteBoolean("linear", law.Minimiser.IsLinear);
        Object("handOver", polynomial?.Continuation ?? pieces?.Continuation ?? projected?.Trust.Faces, HandOver);
        Object("report", law.Report, Report);
        _json.WriteString(LawFormat.ChecksumKey, checksum);
        _json.WriteEndObject();
    }

    private void Problem(Plant problem)
    {
        Number("states", problem.States);
        Number("controls", problem.Controls);
        Number("parameters", problem.Parameters);
        Steps(problem.Written);
        Numbers("controlCost", problem.ControlCost);
        Number("horizon", problem.Horizon);
        Object("domain", problem.Domain, Corners);
        Numbers("lowerControlBounds", problem.Lower);
        Numbers("upperControlBounds", problem.Upper);
        Raw("equilibriumState", problem.Equilibrium is { } state ? Row(state) : "null");
        Numbers("equilibriumControl", problem.Trim);
        Object("family", problem.Family, family =>
        {
            Numbers("slowStates", family.SlowAxes.Select(axis => (double)axis));
            Steps(family.Tape);
        });
        if (problem.Angles.Length > 0)
            Numbers("angles", problem.Angles.Select(axis => (double)axis));
        if (problem.HasRunningCost)
            _json.WriteBoolean("hasRunningCost", true);
        Optional("limits", problem.Limits, limits =>
        {
            Numbers("lower", limits.Lower);
            Numbers("upper", limits.Upper);
            Steps(limits.Constraints);
            Optional("cores", limits.Cores, Steps);
            Numbers("scales", limits.Scales);
        });
        Number("sampleTime", problem.SampleTime);
        Texts("notes", problem.Notes);
    }

    private void Turns(WrappedModel model)
    {
        Numbers("periods", model.Turns.Periods);
        _json.WriteBoolean("followsSetPoint", model.FollowsSetPoint);
    }

    private void Coordinates(ProjectedModel model)
    {
        Number("count", model.Frame.Count);
        Number("slowCount", model.Frame.SlowCount);
        Object("domain", model.Domain, Corners);
        Numbers("origin", model.Frame.Origin);
        Numbers("axes", model.Frame.Axes);
        Numbers("quadratic", PackedSymmetric.FromFull(model.Gradient.Linear, model.Domain.Dimension));
        Numbers("slope", model.Gradient.Offset);
        Object("trusted", model.Trust.Faces.Box, Corners);
        Number("radius", model.Trust.Radius);
    }

    private void Pieces(PieceModel model)
    {
        void Floats(string name, float[] numbers) =>
            Raw(name, Row(numbers.Select(number => number.ToString(CultureInfo.InvariantCulture))));
        (PieceUnits units, PieceTree tree, float[] expansions, float[] penalties) = model.Table;
        Object("domain", model.Domain, Corners);
        Number("homeRadius", model.Home?.Radius);
        Numbers("fixed", model.Fixed);
        Numbers("origin", units.Origin);
        Numbers("scales", units.Scales);
        Number("valueUnit", units.Value);
        Floats("centres", tree.Centres);
        Floats("expansions", expansions);
        Floats("penalties", penalties);
    }

    private void HandOver(LinearContinuation continuation)
    {
        Number("reach", continuation.Reach);
        Numbers("hessian", continuation.Hessian);
    }

    private void Hold(HeldControl hold)
    {
        Number("probes", hold.Program.Probes);
        Steps(hold.Program.Tape);
        Object("correction", hold.Correction, Steps);
        Optional("search", hold.Search, Search);
    }

    private void Search(ControlSearch search)
    {
        Number("hardRows", search.Shape.HardRows);
        Number("rows", search.Shape.Rows);
        Number("iterations", search.Shape.Iterations);
        Numbers("units", search.Units);
        Steps(search.Tape);
    }

    private void Steps(Tape tape)
    {
        Raw("steps", Row(tape.Nodes.Select(Step)));
        Numbers("outputs", tape.Outputs.Select(output => (double)output));
    }

    private void Corners(Box box)
    {
        Numbers("lower", box.Lower);
        Numbers("upper", box.Upper);
    }

    private void Function(Polynomial function)
    {
        Object("domain", function.Domain, Corners);
        Number("margin", function.Margin);
        Raw("terms", Row(Enumerable.Range(0, function.IndexSet.Count).Select(term =>
            Row(function.IndexSet.Factors(term).SelectMany(factor => new double[] { factor.Axis, factor.Degree })))));
        Numbers(LawFormat.CoefficientsKey(function.IsNormalisedByMean), function.Coefficients);
    }

    private void Report(LawReport report)
    {
        Object("fit", report.Fit, Fit);
        Number("trajectorySampleCount", report.TrajectorySampleCount);
        _json.WriteStartArray("rejected");
        foreach (RejectedStart start in report.Rejected)
        {
            _json.WriteStartObject();
            Numbers("state", start.State);
            _json.WriteString("reason", start.Reason);
            _json.WriteEndObject();
        }

        _json.WriteEndArray();
        Number("targetError", report.TargetError);
        Number("heldOutError", report.HeldOutError);
        if (report.IsHeldOutErrorUncertain)
            _json.WriteBoolean("heldOutErrorIsUncertain", true);
        if (report.TargetExcessCost is not null)
            Number("targetExcessCost", report.TargetExcessCost);
        if (report.AvoidableExcessCost is not null)
            Number("avoidableExcessCost", report.AvoidableExcessCost);
        if (report.WasCutShort)
            _json.WriteBoolean("cutShort", true);
        Object("closedLoop", report.ClosedLoop, loop =>
        {
            Numbers("excessCosts", loop.ExcessCosts);
            Numbers("worstStart", loop.WorstStart);
            Number("leftDomain", loop.LeftDomain);
            if (loop.Unmeasured > 0)
                Number("unmeasured", loop.Unmeasured);
            if (loop.MaxViolation > 0)
            {
                Number("maxViolation", loop.MaxViolation);
                Numbers("maxViolationStart", loop.MaxViolationStart);
                _json.WriteString("violatedLimit", loop.ViolatedLimit);
            }

            if (loop.HasReach)
            {
                Numbers("reachLower", loop.Reach.Lower);
                Numbers("reachUpper", loop.Reach.Upper);
            }
        });
        Raw("eigenvalues", Row(report.ClosedLoopEigenvalues.Select(value => Row([value.Real, value.Imaginary]))));
        Texts("warnings", report.OwnWarnings);
        if (!report.Notes.IsEmpty)
            Texts("notes", report.Notes);
    }

    private void Fit(FitReport fit)
    {
        Number("sampleCount", fit.SampleCount);
        Number("equationCount", fit.EquationCount);
        _json.WriteString("order", fit.Order.ToString());
        Number("lambda", fit.Lambda);
        Number("gradientWeight", fit.GradientWeight);
        Number("hessianWeight", fit.HessianWeight);
        _json.WriteString("method", fit.Method.ToString());
        _json.WriteString("route", fit.Route.ToString());
        _json.WriteBoolean("anchored", fit.Anchored);
        _json.WriteBoolean("automatic", fit.Automatic);
        Number("degreePenalty", fit.DegreePenalty);
        Number("estimatedL2", fit.EstimatedL2);
        Number("estimatedH1", fit.EstimatedH1);
        Texts("warnings", fit.Warnings);
    }

    private void Object<T>(string name, T? value, Action<T> write)
        where T : class
    {
        if (value is null)
        {
            _json.WriteNull(name);
            return;
        }

        _json.WriteStartObject(name);
        write(value);
        _json.WriteEndObject();
    }

    /// <summary>An object that is left out, and not written as null, where there is none.</summary>
    private void Optional<T>(string name, T? value, Action<T> write)
        where T : class
    {
        if (value is not null)
            Object(name, value, write);
    }

    private void Texts(string name, IEnumerable<string> texts)
    {
        _json.WriteStartArray(name);
        foreach (string text in texts)
            _json.WriteStringValue(text);
        _json.WriteEndArray();
    }

    private void Number(string name, double? value) => Raw(name, Text(value));

    private void Numbers(string name, IEnumerable<double> values) => Raw(name, Row(values));

    /// <summary>Keeps an array of numbers on one line.</summary>
    private void Raw(string name, string json)
    {
        _json.WritePropertyName(name);
        _json.WriteRawValue(json);
    }
}
