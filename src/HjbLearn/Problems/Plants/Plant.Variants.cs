namespace HjbLearn.Problems.Plants;

// The plants that are made from a plant.
internal sealed partial class Plant
{
    /// <summary>
    /// This plant under its <see cref="Restoration"/>: the same on the invariants but for its free states, which come to rest. It
    /// is this one where there are neither.
    /// </summary>
    public Plant Restored =>
        IsRestored || (Invariants is null && FreeAxes.Length == 0) ? this : LazyInitializer.EnsureInitialized(
        ref field, () => Variant(Restoration.Of(this), Equilibrium, Trim, Family, Limits, SampleTime, Notes, restores: true));

    private bool IsRestored { get; init; }

    /// <summary>The ordinary plant that has the given parameters.</summary>
    public Plant At(ReadOnlySpan<double> p)
    {
        if (GivenParameters == 0)
            return this;
        (int n, int left) = (DynamicStates, States - p.Length);
        var graph = new ExprGraph();
        int[] inputs = [.. graph.Inputs(0, n), .. p.ToArray().Select(graph.Constant), .. graph.Inputs(n, left - n + Controls)];
        int[] outputs = graph.Inline(Written, inputs);
        int[] rest = HasConservedStates ? graph.Inline(Family!.Tape, inputs[..States]) : [];
        double[] point = [.. (Equilibrium ?? Domain.CentrePoint())[..n], .. p];
        Tape fixedModel = graph.ToTape(left + Controls, [.. outputs[..left], .. outputs[States..]]);
        Box starts = HasClock ? new([.. StateDomain.Lower, 0], [.. StateDomain.Upper, Horizon]) : StateDomain;
        return new(fixedModel, ControlCost, Horizon, starts, Lower, Upper, RestAt(point)?[..n], TrimAt(point))
        {
            Parameters = left - n,
            HasClock = HasClock,
            Ends = Ends?.Fix(n, p),
            Sensing = Sensing?.At(n, p),
            HasRunningCost = HasRunningCost,
            Angles = Angles,
            Limits = Limits?.At(p),
            SampleTime = SampleTime,
            Stepping = Stepping is null ? null : Stepping with { Preview = 1 },
            Discount = Discount,
            Invariants = Invariants?.Fix(n, p),
            FreeAxes = FreeAxes,
            IsRestored = IsRestored,
            Names = Names with { Parameters = [] },
            Notes = Notes,
            Family = HasConservedStates ? new(graph.ToTape(n, [.. rest[..n], .. rest[States..]]), SlowAxes[..^Parameters]) : null,
        };
    }

    /// <summary>This plant with another equilibrium, and perhaps another model.</summary>
    public Plant With(double[]? rest, double[] restTrim, EquilibriumFamily? family, string? note = null, Tape? newModel = null) =>
        Variant(newModel ?? Written, rest, restTrim, family, Limits, SampleTime, note is null ? Notes : [.. Notes, note]);

    /// <summary>This plant with limits.</summary>
    public Plant With(Limits? limits) =>
        limits is null ? this : Variant(Written, Equilibrium, Trim, Family, limits, SampleTime, Notes);

    /// <summary>This plant with another sample time, or with none.</summary>
    public Plant HeldFor(double? sampleTime) =>
        sampleTime == SampleTime ? this : Variant(Written, Equilibrium, Trim, Family, Limits, sampleTime, Notes);

    /// <summary>This plant as one that is solved in stages.</summary>
    public Plant Stepped(Stepping stepping) =>
        Variant(Written, Equilibrium, Trim, Family, Limits, SampleTime, Notes, stepping: stepping);

    /// <summary>This plant with the equilibria of its parameters alone, at which any conserved states are as stated.</summary>
    private Plant WithoutConservedStates()
    {
        if (!HasConservedStates)
            return this;
        var graph = new ExprGraph();
        Tape stated = graph.ToTape(States, RestAndTrimAt(graph, SetPoint(graph, graph.Inputs(0, States))));
        return With(Equilibrium, Trim, Parameters > 0 ? new(stated, SlowAxes[^Parameters..]) : null);
    }

    private Plant Variant(
        Tape written, double[]? rest, double[] restTrim, EquilibriumFamily? family, Limits? limits, double? sampleTime,
        string[] notes, Storage? rotatedBy = null, Stepping? stepping = null, bool restores = false) =>
        new(written, ControlCost, Horizon, Domain, Lower, Upper, rest, restTrim)
        {
            Parameters = Parameters,
            HasClock = HasClock,
            Ends = Ends,
            Sensing = Sensing,
            HasRunningCost = HasRunningCost || rotatedBy is not null,
            RotatedBy = rotatedBy ?? RotatedBy,
            Angles = restores ? [.. Angles.Except(FreeAxes)] : Angles,
            Limits = limits,
            SampleTime = sampleTime,
            Stepping = stepping ?? Stepping,
            Discount = Discount,
            Invariants = Invariants,
            FreeAxes = FreeAxes,
            IsRestored = IsRestored || restores,
            Names = Names,
            Notes = notes,
            Family = family,
        };
}
