using System.Text;
using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Mpi.Calls;

/// <summary>The exceptions that a program may catch by their type, and so must get on every rank.</summary>
internal enum FailureKind
{
    Other,
    Cancelled,
    LearningFailed,
}

/// <summary>Why a call has failed, as the other ranks are told.</summary>
internal sealed record Failure(FailureKind Kind, string Reason)
{
    public static Failure Of(Exception error, int rank) => error switch
    {
        OperationCanceledException => new(FailureKind.Cancelled, $"The call was cancelled on rank {rank}."),
        LearningFailedException => new(FailureKind.LearningFailed, error.Message),
        _ => new(FailureKind.Other, $"The call failed on rank {rank} with {error.GetType().Name}: {error.Message}"),
    };

    /// <summary>Reads a failure, or a goodbye.</summary>
    public static Failure From(Message message) => message.Kind == MessageKind.Failure
        ? new((FailureKind)message.Number, Encoding.UTF8.GetString(message.Body))
        : new(
            FailureKind.Other,
            $"The program has ended on rank {message.Sender}, with exit code {message.Number}, while others are in a call. " +
            "Every rank must make each call that has WithCluster; leave that out of a call that only one rank makes.");

    public Message ToMessage(int call) => new(MessageKind.Failure, call, (int)Kind, Encoding.UTF8.GetBytes(Reason));

    /// <param name="parts">Those that came before it.</param>
    public Exception ToException(List<byte[]> parts) => Kind switch
    {
        FailureKind.Cancelled => new OperationCanceledException(Reason),
        FailureKind.LearningFailed => new LearningFailedException(Reason, Results.DecodeDataset(parts)),
        _ => new InvalidOperationException(Reason),
    };
}
