namespace HjbLearn.Mpi.Messaging;

/// <summary>
/// The messages that have arrived, in order. After a failure the ranks can be at different calls, so a message of a call that is
/// over is dropped, and one of a later call waits. A goodbye belongs to every call from then on. Thread-safe.
/// </summary>
internal sealed class Inbox
{
    private readonly List<Message> _messages = [];

    public void Add(Message message)
    {
        lock (_messages)
        {
            _messages.Add(message);
            Monitor.PulseAll(_messages);
        }
    }

    /// <summary>Sleeps until there is a message of a call.</summary>
    public Message Take(int call, CancellationToken cancellationToken)
    {
        using CancellationTokenRegistration wake = cancellationToken.Register(() =>
        {
            lock (_messages)
                Monitor.PulseAll(_messages);
        });
        lock (_messages)
        {
            while (true)
            {
                cancellationToken.ThrowIfCancellationRequested();
                _messages.RemoveAll(message => message.Call < call && message.Kind != MessageKind.Goodbye);
                int next = _messages.FindIndex(message => message.Call <= call);
                if (next >= 0)
                {
                    Message message = _messages[next];
                    if (message.Kind != MessageKind.Goodbye)
                        _messages.RemoveAt(next);
                    return message;
                }

                Monitor.Wait(_messages);
            }
        }
    }
}
