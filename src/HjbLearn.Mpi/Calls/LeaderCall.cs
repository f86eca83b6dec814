using HjbLearn.Mpi.Messaging;

namespace HjbLearn.Mpi.Calls;

/// <summary>The leader's part in one call.</summary>
/// <remarks>
/// <code>
/// 1. Wait for every worker to join, and check that each has the leader's settings.
/// 2. Make the call as one machine would, with a Dispatcher for the labels. A worker's failure cancels it, even during a fit.
/// 3. Send the result or the failure to all. This happens however the call ends, so no worker is left waiting.
/// </code>
/// </remarks>
internal sealed class LeaderCall(Messenger messenger, int call, CancellationToken cancellationToken) : IDisposable
{
    private readonly CancellationTokenSource _stop = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);

    /// <summary>A failure that did not arise in this rank's own work.</summary>
    private volatile Failure? _failure;

    public T Run<T>(
        Attendance own, LearningPlan plan, Func<LearningPlan, CancellationToken, T> lead, Func<T, IEnumerable<byte[]>> encode)
    {
        try
        {
            int[] threads = Gather(own);
            for (int rank = 1; rank < messenger.Size; rank++)
                messenger.Send(rank, new(MessageKind.Begin, call, threads[rank], []));
            T result = Lead(plan, lead, threads);
            SendParts(encode(result));
            messenger.SendToPeers(new(MessageKind.Success, call, 0, []));
            return result;
        }
        catch (OperationCanceledException) when (_failure is { } failure)
        {
            messenger.SendToPeers(failure.ToMessage(call));
            throw failure.ToException([]);
        }
        catch (Exception error)
        {
            if (error is LearningFailedException { Dataset: var dataset })
                SendParts(Results.Encode(dataset));
            messenger.SendToPeers(Failure.Of(error, Messenger.Leader).ToMessage(call));

            // The caller's own token, and not the linked one, goes into the exception.
            if (error is OperationCanceledException)
                cancellationToken.ThrowIfCancellationRequested();
            throw;
        }
    }

    public void Dispose() => _stop.Dispose();

    /// <summary>Returns the threads of each rank.</summary>
    private int[] Gather(Attendance own)
    {
        var capacities = new Capacity[messenger.Size];
        capacities[Messenger.Leader] = own.Capacity;
        for (int joined = 1; joined < messenger.Size; joined++)
        {
            Message message = messenger.Inbox.Take(call, _stop.Token);
            Attendance? theirs = message.Kind == MessageKind.Join ? Attendance.Decode(message.Body) : null;
            if (theirs is null)
                Stop(Failure.From(message));
            else if (own.Identity.Disagreement(theirs.Identity, message.Sender) is { } reason)
                Stop(new(FailureKind.Other, reason));
            else
                capacities[message.Sender] = theirs.Capacity;
            _stop.Token.ThrowIfCancellationRequested();
        }

        return Capacity.Divide(capacities);
    }

    private T Lead<T>(LearningPlan plan, Func<LearningPlan, CancellationToken, T> lead, int[] threads)
    {
        using var dispatcher = new Dispatcher(messenger, call, threads);
        Task listener = OwnThread.Run(() =>
        {
            Message message;
            while ((message = messenger.Inbox.Take(call, _stop.Token)).Kind == MessageKind.Answer)
                dispatcher.Accept(message);
            Stop(Failure.From(message));
        });
        try
        {
            return lead(plan with { Sampling = plan.Sampling with { Ranks = dispatcher } }, _stop.Token);
        }
        finally
        {
            _stop.Cancel();
            Task.WaitAny(listener);
        }
    }

    private void Stop(Failure failure)
    {
        _failure = failure;
        _stop.Cancel();
    }

    private void SendParts(IEnumerable<byte[]> parts)
    {
        foreach (byte[] part in parts)
            messenger.SendToPeers(new(MessageKind.Part, call, 0, part));
    }
}
