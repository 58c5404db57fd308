openapi: 3.1.0
info: { title: Blog, version: 1.0.0 }
security: [{ Session: [] }]
paths:
  /posts:
    get:
      security: []
      parameters:
        - { name: tag, in: query, schema: { type: string } }
        - { name: author, in: query, schema: { type: string } }
        - { name: slugs, in: query, schema: { type: string } }
        - { name: limit, in: query, schema: { type: integer, default: 20 } }
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                required: [posts, postsCount]
                properties:
                  posts: { type: array, items: { $ref: "#/components/schemas/Post" } }
                  postsCount: { type: integer }
                  unreadCount: { type: integer }
    post:
      requestBody:
        content:
          application/json:
            schema:
              properties:
                post:
                  required: [title]
                  properties: { title: { type: string }, tag_list: { type: array, items: { type: string } } }
      responses: &post
        "200":
          description: The post
          content:
            {
              application/json:
                { schema: { required: [post], properties: { post: { $ref: "#/components/schemas/Post" } } } },
            }
        "400":
          description: Refused
          content:
            application/json:
              schema:
                required: [ok, code, errors]
                properties:
                  messages: { type: array, items: { type: string } }
                  code: { enum: [invalid, unauthorized, internal] }
                  ok: { type: boolean }
                  errors: { additionalProperties: { type: array, items: { type: string } } }
  /posts/{slug}:
    get: { security: [], responses: *post }
    patch: &edit
      requestBody:
        content:
          {
            application/json:
              { schema: { properties: { post: { properties: { title: { type: string } } } } } },
          }
      responses: *post
    put: *edit
    delete:
      responses:
        "200":
          description: Gone
          content:
            application/json:
              schema:
                {
                  required: [slug, deleted],
                  properties: { slug: { type: string }, deleted: { type: boolean } },
                }
  /posts/{slug}/publish: { post: { responses: *post } }
  /favorites:
    get:
      {
        responses:
          {
            "200":
              {
                description: Some,
                content: { application/json: { schema: { items: { $ref: "#/components/schemas/Post" } } } },
              },
          },
      }
  /boards:
    get:
      {
        responses:
          {
            "200":
              {
                description: All,
                content: { application/json: { schema: { items: { $ref: "#/components/schemas/Board" } } } },
              },
          },
      }
    post:
      requestBody:
        &board {
          description: A board,
          content: { application/json: { schema: { $ref: "#/components/schemas/Board" } } },
        }
      responses: { "201": *board }
  /boards/{id}: { get: { responses: { "200": *board } } }
  /boards/{id}/cards:
    get:
      parameters:
        - { name: ids, in: query, schema: { type: array, items: { type: string } } }
      responses:
        {
          "200":
            {
              description: All,
              content: { application/json: { schema: { items: { $ref: "#/components/schemas/Card" } } } },
            },
        }
    post:
      requestBody:
        &card {
          description: A card,
          content: { application/json: { schema: { $ref: "#/components/schemas/Card" } } },
        }
      responses: { "200": *card }
  /cards/{id}:
    get: { responses: { "200": *card } }
    patch: { requestBody: *card, responses: { "204": { description: Changed } } }
    delete:
      responses:
        "200":
          description: The card
          content:
            application/json:
              schema:
                required: [id, due, created]
                properties:
                  id: { type: string }
                  due: { type: string, format: date-time }
                  created: { type: string, format: date-time }
  /cards/{id}/checks:
    post:
      requestBody: &check
        description: A check
        content:
          application/json:
            schema: { properties: { id: { type: integer, readOnly: true }, text: { type: string } } }
      responses: { "201": *check }
  /checks:
    get:
      responses:
        "200":
          description: All
          content:
            application/json:
              schema: { items: { properties: { id: { type: integer }, text: { type: string } } } }
  /checks/{id}: { get: { responses: { "200": *check } } }
  /checks/{id}/remarks:
    post:
      requestBody: &remark
        description: A remark
        content:
          application/json:
            schema:
              properties:
                id: { type: integer, readOnly: true }
                text: { type: string }
                author: { type: string, readOnly: true }
      responses: { "201": *remark }
  /remarks/{id}: { get: { responses: { "200": *remark } } }
  /boards/{id}/slots/{slotId}:
    parameters: [{ name: slotId, in: path, required: true, schema: { type: integer } }]
    put:
      requestBody: &slot
        description: A slot
        content:
          application/json:
            schema: { properties: { id: { type: integer, readOnly: true }, text: { type: string } } }
      responses: { "200": *slot }
    get: { responses: { "200": *slot } }
  /pins:
    post:
      requestBody: &pin
        description: A pin
        content:
          application/json:
            schema:
              required: [addedAt]
              properties:
                { boardId: { type: integer }, addedAt: { type: string, format: date-time, readOnly: true } }
      responses: { "201": *pin }
  /pins/{id}: { get: { responses: { "200": *pin, "403": { description: Not yours } } } }
  /groups:
    post:
      parameters: [{ name: subject, in: query, schema: { type: string } }]
      requestBody:
        { content: { application/json: { schema: { properties: { subject: { type: string } } } } } }
      responses: &groups
        "200":
          description: A list of one
          content:
            application/json:
              schema:
                properties:
                  groups: { items: { properties: { gid: { type: string }, subject: { type: string } } } }
  /groups/{pk}:
    parameters: [{ name: pk, in: path, required: true, schema: { type: integer, format: int32 } }]
    get: { responses: *groups }
    patch:
      { requestBody: { content: { application/json: { schema: { type: object } } } }, responses: *groups }
  /regions/{region}/orders:
    post:
      security: []
      requestBody:
        {
          content:
            { application/json: { schema: { required: [Item], properties: { Item: { type: string } } } } },
        }
      responses:
        "201":
          {
            description: Its id,
            content: { application/json: { schema: { properties: { orderId: { type: integer } } } } },
          }
  /regions/{region}/orders/{orderId}:
    get:
      security: []
      responses:
        "200":
          description: The order
          content:
            application/json:
              schema:
                required: [id, item, status]
                properties: { id: { type: integer }, item: { type: string }, status: { enum: [open, sent] } }
  /:
    post:
      requestBody: &link
        description: A link
        content:
          application/json:
            schema:
              properties:
                {
                  id: { type: string, readOnly: true },
                  to: { type: string },
                  href: { type: string, readOnly: true },
                }
      responses: { "201": *link }
  /{id}:
    get:
      parameters:
        [{ name: id, in: path, required: true, schema: { type: string, pattern: "^LN[0-9A-F]{20}$" } }]
      responses: { "200": *link }
  /invoices:
    post:
      requestBody: { content: { application/json: { schema: { properties: { memo: { type: string } } } } } }
      responses:
        "201":
          description: The invoice
          content:
            application/json:
              schema: { required: [total], properties: { memo: { type: string }, total: { type: number } } }
components:
  securitySchemes:
    Session:
      {
        type: apiKey,
        in: header,
        name: Authorization,
        description: "A JWT, as in `Authorization: Token abc`.",
      }
  schemas:
    Post:
      required: [slug, title, tagList, likesCount, author]
      properties:
        slug: { type: string }
        title: { type: string }
        tagList: { type: array, items: { type: string } }
        likesCount: { type: integer }
        author:
          { required: [username, bio], properties: { username: { type: string }, bio: { type: string } } }
    Board:
      required: [id, name, ownerId]
      properties:
        id: { type: integer, readOnly: true }
        name: { type: string }
        ownerId: { type: integer, readOnly: true }
    Card:
      required: [id, due]
      properties:
        id: { type: string, readOnly: true }
        text: { type: string }
        boardId: { type: integer }
        due: { type: string }
        created: { type: string, readOnly: true }
