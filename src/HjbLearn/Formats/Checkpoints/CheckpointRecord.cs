using System.Collections.Immutable;
using System.Runtime.InteropServices;

namespace HjbLearn.Formats.Checkpoints;

/// <summary>The outcome of one start, as a checkpoint stores it: either a sample or a rejection.</summary>
internal readonly record struct CheckpointRecord(int Index, Sample? Sample, RejectedStart? Rejected)
{
    private const byte SampleKind = 1;
    private const byte RejectedKind = 2;

    /// <summary>Returns the record in a frame's payload, or null if it holds none that is valid.</summary>
    public static CheckpointRecord? Decode(byte[] payload)
    {
        using var reader = new BinaryReader(new MemoryStream(payload));
        try
        {
            byte kind = reader.ReadByte();
            int index = reader.ReadInt32();
            ImmutableArray<double> state = ReadVector(reader);
            Sample? sample = kind == SampleKind ? ReadSample(reader, state) : null;
            RejectedStart? rejected = kind == RejectedKind ? ReadRejected(reader, state) : null;
            bool valid = index >= 0 && !state.IsEmpty && state.All(double.IsFinite) &&
                reader.BaseStream.Position == payload.Length;
            return valid && (sample is not null || rejected is not null) ? new CheckpointRecord(index, sample, rejected) : null;
        }
        catch (EndOfStreamException)
        {
            return null;
        }
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Sample is null ? RejectedKind : SampleKind);
        writer.Write(Index);
        if (Sample is null)
        {
            WriteVector(writer, Rejected!.State);
            CheckpointFrame.WriteText(writer, Rejected.Reason);
        }
        else
        {
            WriteVector(writer, Sample.State);
            writer.Write(Sample.Value);
            WriteVector(writer, Sample.Gradient);
            WriteVector(writer, Sample.PackedHessian);
        }
    }

    private static Sample? ReadSample(BinaryReader reader, ImmutableArray<double> state)
    {
        double value = reader.ReadDouble();
        ImmutableArray<double> gradient = ReadVector(reader), hessian = ReadVector(reader);
        long n = state.Length;
        bool valid = double.IsFinite(value) && Fits(gradient, n) && Fits(hessian, n * (n + 1) / 2);
        return valid ? new Sample(state, value, gradient, hessian) : null;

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
