using System.Collections.Immutable;
using System.Runtime.InteropServices;

namespace HjbLearn.Formats.Checkpoints;

/// <summary>The outcome of one start: a sample, with any others along its trajectory, or a rejection.</summary>
internal readonly record struct CheckpointRecord(int Index, Sample? Sample, RejectedStart? Rejected)
{
    private const byte SampleKind = 1;
    private const byte RejectedKind = 2;
    private const byte TrajectoryKind = 3;

    /// <summary>A trajectory whose samples have directions and products in place of whole Hessians.</summary>
    private const byte DirectionalKind = 4;

    /// <summary>Is added to the kind of a record that ends with a guide.</summary>
    private const byte GuidedFlag = 16;

    /// <summary>The samples along the start's trajectory.</summary>
    public Sample[] Along { get; init; } = [];

    /// <summary>The trajectory itself, where minima have rivals.</summary>
    public Guide? Guide { get; init; }

    /// <summary>Returns the record in a frame's payload, or null if it holds none that is valid.</summary>
    public static CheckpointRecord? Decode(byte[] payload)
    {
        using var reader = new BinaryReader(new MemoryStream(payload));
        try
        {
            int kind = reader.ReadByte() & ~GuidedFlag;
            int index = reader.ReadInt32();
            ImmutableArray<double> state = ReadVector(reader);
            if (index < 0 || state.IsEmpty || !state.All(double.IsFinite))
                return null;
            CheckpointRecord? record = kind switch
            {
                RejectedKind when ReadRejected(reader, state) is { } rejected => new(index, null, rejected),
                SampleKind when ReadSample(reader, state, directional: false) is { } sample => new(index, sample, null),
                TrajectoryKind or DirectionalKind when ReadSample(reader, state, kind == DirectionalKind) is { } start
                    && ReadAlong(reader, start) is { } along => new(index, start, null) { Along = along },
                _ => null,
            };
            if ((payload[0] & GuidedFlag) != 0)
            {
                record = record is { Sample: not null } solved
                    && Guide.Checked([.. ReadVector(reader)], [.. ReadVector(reader)], state.Length) is { } guide
                    ? solved with { Guide = guide }
                    : null;
            }

            return reader.BaseStream.Position == payload.Length ? record : null;
        }
        catch (EndOfStreamException)
        {
            return null;
        }
    }

    public void Write(BinaryWriter writer)
    {
        byte kind = Sample switch
        {
            null => RejectedKind,
            { Directional: not null } => DirectionalKind,
            _ => Along.Length > 0 ? TrajectoryKind : SampleKind,
        };
        writer.Write((byte)(kind | (Guide is null ? 0 : GuidedFlag)));
        writer.Write(Index);
        if (Sample is null)
        {
            WriteVector(writer, Rejected!.State);
            CheckpointFrame.WriteText(writer, Rejected.Reason);
            return;
        }

        WriteSample(writer, Sample);
        if (kind != SampleKind)
            writer.Write(Along.Length);
        foreach (Sample later in Along)
        {
            writer.Write(later.Time);
            WriteSample(writer, later);
        }

        if (Guide is not null)
        {
            WriteVector(writer, [.. Guide.Times]);
            WriteVector(writer, [.. Guide.Points]);
        }
    }

    private static void WriteSample(BinaryWriter writer, Sample sample)
    {
        WriteVector(writer, sample.State);
        writer.Write(sample.Value);
        WriteVector(writer, sample.Gradient);
        WriteVector(writer, sample.Directional?.Directions ?? sample.PackedHessian);
        if (sample.Directional is { } hessian)
            WriteVector(writer, hessian.Products);
    }

    private static Sample[]? ReadAlong(BinaryReader reader, Sample start)
    {
        var along = new Sample[CheckpointFrame.ReadCount(reader, 2 * sizeof(double))];
        for (int i = 0; i < along.Length; i++)
        {
            (double time, ImmutableArray<double> state) = (reader.ReadDouble(), ReadVector(reader));
            if (!(time > 0 && double.IsFinite(time)) || state.Length != start.State.Length || !state.All(double.IsFinite)
                || ReadSample(reader, state, start.Directional is not null) is not { } sample)
            {
                return null;
            }

            along[i] = sample.From(start.Origin with { Time = time });
        }

        return along;
    }

    private static Sample? ReadSample(BinaryReader reader, ImmutableArray<double> state, bool directional)
    {
        double value = reader.ReadDouble();
        ImmutableArray<double> gradient = ReadVector(reader), hessian = ReadVector(reader);
        long n = state.Length;
        if (!double.IsFinite(value) || !Fits(gradient, n))
            return null;
        if (!directional)
            return Fits(hessian, n * (n + 1) / 2) ? new Sample(state, value, gradient, hessian) : null;
        ImmutableArray<double> products = ReadVector(reader);
        long length = n * Math.Clamp(hessian.Length / n, 1, n);
        return !hessian.IsEmpty && !products.IsEmpty && Fits(hessian, length) && Fits(products, length)
            ? new Sample(state, value, gradient, []) { Directional = new(hessian, products) }
            : null;

        static bool Fits(ImmutableArray<double> values, long length) =>
            values.IsEmpty || (values.Length == length && values.All(double.IsFinite));
    }

    private static RejectedStart? ReadRejected(BinaryReader reader, ImmutableArray<double> state)
    {
        string reason = CheckpointFrame.ReadText(reader);
        return string.IsNullOrWhiteSpace(reason) ? null : new RejectedStart(state, reason);
    }

    private static ImmutableArray<double> ReadVector(BinaryReader reader)
    {
        var values = new double[CheckpointFrame.ReadCount(reader, sizeof(double))];
        for (int i = 0; i < values.Length; i++)
            values[i] = reader.ReadDouble();
        return ImmutableCollectionsMarshal.AsImmutableArray(values);
    }

    private static void WriteVector(BinaryWriter writer, ImmutableArray<double> values)
    {
        writer.Write(values.Length);
        foreach (double value in values)
            writer.Write(value);
    }
}
