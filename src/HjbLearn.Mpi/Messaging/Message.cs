using System.Buffers.Binary;

namespace HjbLearn.Mpi.Messaging;

/// <summary>What a message is for. All are between the leader and one worker.</summary>
internal enum MessageKind : byte
{
    /// <summary>A worker has come to a call, with these settings and cores.</summary>
    Join,

    /// <summary>All have joined and agree. The number is the worker's threads.</summary>
    Begin,

    /// <summary>A request to a worker. The number is the task's.</summary>
    Work,

    /// <summary>The reply to the task of this number.</summary>
    Answer,

    /// <summary>A part of the leader's result, or of the dataset that its failure holds.</summary>
    Part,

    /// <summary>The call has succeeded, and every part is sent.</summary>
    Success,

    /// <summary>The call has failed. A worker tells the leader, and the leader tells all.</summary>
    Failure,

    /// <summary>The sender's program has ended. The number is its exit code.</summary>
    Goodbye,

    /// <summary>The sender is alive.</summary>
    Heartbeat,

    /// <summary>Every program has ended, and the sender will send nothing more.</summary>
    Last,
}

/// <summary>One message.</summary>
/// <param name="Kind">What it is for.</param>
/// <param name="Call">Which call of the program it belongs to, counted from 1; 0 for none.</param>
/// <param name="Number">As its kind says.</param>
/// <param name="Body">The rest.</param>
internal sealed record Message(MessageKind Kind, int Call, int Number, byte[] Body)
{
    private const int CallAt = 1, NumberAt = CallAt + sizeof(int), BodyAt = NumberAt + sizeof(int);

    /// <summary>The rank that it was received from.</summary>
    public int Sender { get; private init; }

    public static Message Decode(int sender, byte[] bytes) => new(
        (MessageKind)bytes[0], BinaryPrimitives.ReadInt32LittleEndian(bytes.AsSpan(CallAt)),
        BinaryPrimitives.ReadInt32LittleEndian(bytes.AsSpan(NumberAt)), bytes[BodyAt..])
    {
        Sender = sender,
    };

    public byte[] Encode()
    {
        var bytes = new byte[BodyAt + Body.Length];
        bytes[0] = (byte)Kind;
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(CallAt), Call);
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(NumberAt), Number);
        Body.CopyTo(bytes, BodyAt);
        return bytes;
    }
}
